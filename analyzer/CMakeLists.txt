find_package(Boost 1.74 REQUIRED CONFIG)
find_package(CLI11 REQUIRED)

# Rules and the engine know neither Wireshark nor 3GPP.
sigverdict_library(sigverdict_language FOLDERS language PUBLIC sigverdict_model PRIVATE Boost::headers)
sigverdict_embed(sigverdict_language embedded_rules ${PROJECT_SOURCE_DIR}/rules/*.rule)
sigverdict_library(sigverdict_engine FOLDERS engine PUBLIC sigverdict_language Boost::headers)
sigverdict_library(sigverdict_authoring FOLDERS authoring PUBLIC sigverdict_language)

find_package(PkgConfig REQUIRED)
pkg_check_modules(DOCUMENTS REQUIRED IMPORTED_TARGET libarchive expat libpcre2-8)
sigverdict_library(sigverdict_importer FOLDERS importer
  PUBLIC sigverdict_authoring PRIVATE PkgConfig::DOCUMENTS Boost::headers)
sigverdict_embed(sigverdict_importer embedded_phrases ${CMAKE_CURRENT_SOURCE_DIR}/importer/*.table)

# These get finished messages, and link no dissector.
sigverdict_library(sigverdict_identity FOLDERS identity PUBLIC sigverdict_model)
sigverdict_library(sigverdict_facts FOLDERS facts PUBLIC sigverdict_identity)

sigverdict_library(sigverdict_pipeline FOLDERS pipeline
  PUBLIC sigverdict_dissectors sigverdict_facts sigverdict_engine sigverdict_reports)
target_compile_definitions(sigverdict_pipeline PUBLIC SIGVERDICT_VERSION="${PROJECT_VERSION}")

file(GLOB command_line CONFIGURE_DEPENDS cli/*.cpp)
add_executable(sigverdict ${command_line})
target_link_libraries(sigverdict PRIVATE sigverdict_pipeline sigverdict_importer CLI11::CLI11)
sigverdict_compile_quickly(sigverdict)
set_target_properties(sigverdict PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# Wireshark spends a fifth of its time in the C library's allocator. The sanitizers bring their own.
find_package(mimalloc CONFIG QUIET)
if(mimalloc_FOUND AND NOT SIGVERDICT_SANITIZE)
  target_link_libraries(sigverdict PRIVATE mimalloc)
  set_source_files_properties(cli/heap.cpp PROPERTIES COMPILE_DEFINITIONS SIGVERDICT_HAS_MIMALLOC)
endif()
