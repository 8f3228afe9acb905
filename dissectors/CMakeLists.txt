add_subdirectory(security)

pkg_check_modules(WIRESHARK REQUIRED IMPORTED_TARGET wireshark>=4.0)
pkg_check_modules(PCAP REQUIRED IMPORTED_TARGET libpcap)
pkg_check_modules(ARCHIVE REQUIRED IMPORTED_TARGET libarchive)
pkg_check_modules(GCRYPT REQUIRED IMPORTED_TARGET libgcrypt)
pkg_check_modules(SECCOMP REQUIRED IMPORTED_TARGET libseccomp)
find_library(WIRETAP_LIBRARY wiretap HINTS ${WIRESHARK_LIBDIR} REQUIRED)
find_package(ZLIB REQUIRED)

sigverdict_library(sigverdict_dissectors
  FOLDERS . capture transport links links/feedback links/radio dissection wireshark
  PUBLIC sigverdict_model sigverdict_security
  PRIVATE PkgConfig::WIRESHARK ${WIRETAP_LIBRARY} PkgConfig::PCAP PkgConfig::GCRYPT PkgConfig::ARCHIVE ZLIB::ZLIB
          PkgConfig::SECCOMP ${CMAKE_DL_LIBS})
sigverdict_embed(sigverdict_dissectors table_files tables/*.table)
# Its worker holds a type of the anonymous namespace, which GCC allows only in the main file of a compilation.
set_source_files_properties(dissector_pool.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
if(SIGVERDICT_SANITIZE)
  set_source_files_properties(containment.cpp PROPERTIES COMPILE_DEFINITIONS SIGVERDICT_SANITIZE)
endif()
# Only the libraries call the overrides, so the linker would leave them out.
target_link_options(sigverdict_dissectors INTERFACE LINKER:--undefined=started_with_special_privs)
