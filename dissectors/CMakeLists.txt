add_subdirectory(security)

pkg_check_modules(WIRESHARK REQUIRED IMPORTED_TARGET wireshark>=4.0)
pkg_check_modules(PCAP REQUIRED IMPORTED_TARGET libpcap)
pkg_check_modules(GCRYPT REQUIRED IMPORTED_TARGET libgcrypt)
find_library(WIRETAP_LIBRARY wiretap HINTS ${WIRESHARK_LIBDIR} REQUIRED)
find_package(ZLIB REQUIRED)

sigverdict_library(sigverdict_dissectors
  FOLDERS . capture transport radio wireshark
  PUBLIC sigverdict_model sigverdict_security
  PRIVATE PkgConfig::WIRESHARK ${WIRETAP_LIBRARY} PkgConfig::PCAP PkgConfig::GCRYPT ZLIB::ZLIB)
sigverdict_embed(sigverdict_dissectors table_files tables/*.table)
