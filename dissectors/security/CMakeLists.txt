option(SIGVERDICT_IPSEC_MB "Use intel-ipsec-mb for SNOW 3G and ZUC, where it is installed" ON)

pkg_check_modules(GCRYPT REQUIRED IMPORTED_TARGET libgcrypt)
pkg_check_modules(KEY_FORMATS REQUIRED IMPORTED_TARGET yaml-0.1 inih libconfig)
find_package(nlohmann_json REQUIRED)
sigverdict_library(sigverdict_security FOLDERS . key_formats
  PUBLIC sigverdict_model PRIVATE PkgConfig::GCRYPT PkgConfig::KEY_FORMATS nlohmann_json::nlohmann_json)

if(SIGVERDICT_IPSEC_MB)
  find_path(IPSEC_MB_INCLUDE_DIR intel-ipsec-mb.h)
  find_library(IPSEC_MB_LIBRARY IPSec_MB)
endif()
if(SIGVERDICT_IPSEC_MB AND IPSEC_MB_INCLUDE_DIR AND IPSEC_MB_LIBRARY)
  target_include_directories(sigverdict_security SYSTEM PRIVATE ${IPSEC_MB_INCLUDE_DIR})
  target_link_libraries(sigverdict_security PRIVATE ${IPSEC_MB_LIBRARY})
  set_source_files_properties(ciphers.cpp PROPERTIES COMPILE_DEFINITIONS SIGVERDICT_HAS_IPSEC_MB)
else()
  message(STATUS "Building without intel-ipsec-mb: SNOW 3G and ZUC will not be deciphered")
endif()
