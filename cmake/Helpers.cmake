# sigverdict_headers(NAME header...)
# Precompiles these and the standard headers that nearly every source reads, for other targets to reuse.
function(sigverdict_headers name)
  file(CONFIGURE OUTPUT ${name}.cpp CONTENT "")
  add_library(${name} OBJECT ${CMAKE_CURRENT_BINARY_DIR}/${name}.cpp)
  target_precompile_headers(${name} PRIVATE <algorithm> <array> <chrono> <deque> <functional> <list> <map> <memory>
    <optional> <set> <span> <string> <unordered_map> <unordered_set> <variant> <vector> ${ARGN})
endfunction()

# sigverdict_compile_quickly(TARGET)
# Sources that are compiled together share their templates' code, and their anonymous namespace too.
function(sigverdict_compile_quickly target)
  target_precompile_headers(${target} REUSE_FROM sigverdict_headers)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${SIGVERDICT_UNITY} UNITY_BUILD_BATCH_SIZE 10)
endfunction()

# sigverdict_library(NAME [FOLDERS folder...] [PUBLIC library...] [PRIVATE library...])
# A static library of the sources in FOLDERS, by default the current one.
function(sigverdict_library name)
  cmake_parse_arguments(ARG "" "" "FOLDERS;PUBLIC;PRIVATE" ${ARGN})
  if(NOT ARG_FOLDERS)
    set(ARG_FOLDERS .)
  endif()
  list(TRANSFORM ARG_FOLDERS APPEND /*.cpp)
  file(GLOB sources CONFIGURE_DEPENDS ${ARG_FOLDERS})
  add_library(${name} STATIC ${sources})
  target_link_libraries(${name} PUBLIC ${ARG_PUBLIC} PRIVATE ${ARG_PRIVATE})
  sigverdict_compile_quickly(${name})
endfunction()

# sigverdict_embed(TARGET FUNCTION PATTERN...)
# Builds the files that match into TARGET as `std::span<const EmbeddedFile> sigverdict::FUNCTION()`.
function(sigverdict_embed target function)
  file(GLOB_RECURSE files CONFIGURE_DEPENDS ${ARGN})
  set(output ${CMAKE_CURRENT_BINARY_DIR}/${function}.cpp)
  add_custom_command(
    OUTPUT ${output}
    COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -DFUNCTION=${function} -DOUTPUT=${output} "-DFILES=${files}"
            -P ${PROJECT_SOURCE_DIR}/cmake/Embed.cmake
    DEPENDS ${files} ${PROJECT_SOURCE_DIR}/cmake/Embed.cmake
    VERBATIM)
  target_sources(${target} PRIVATE ${output})
  set_source_files_properties(${output} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endfunction()

# sigverdict_test(NAME library...)
# A GoogleTest program of the sources in the current folder.
function(sigverdict_test name)
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  add_executable(${name} ${sources})
  target_link_libraries(${name} PRIVATE ${ARGN} GTest::gmock GTest::gtest_main)
  target_compile_options(${name} PRIVATE -O0)  # Test code compiles three times faster, and runs fast enough.
  target_precompile_headers(${name} REUSE_FROM sigverdict_test_headers)
  target_compile_definitions(${name} PRIVATE SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60)
endfunction()
