# Debian's own Python, which sees Debian's packages.
find_program(DEBIAN_PYTHON python3 HINTS /usr/bin REQUIRED)

file(GLOB scripts CONFIGURE_DEPENDS test_*.py)
foreach(script IN LISTS scripts)
  cmake_path(GET script STEM name)
  add_test(NAME cli.${name} COMMAND ${DEBIAN_PYTHON} -B ${script})
  set_tests_properties(cli.${name} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 1500 ENVIRONMENT
    "SIGVERDICT=$<TARGET_FILE:sigverdict>;BUILD_DIR=${PROJECT_BINARY_DIR};HAS_IPSEC_MB=$<AND:$<BOOL:${SIGVERDICT_IPSEC_MB}>,$<BOOL:${IPSEC_MB_LIBRARY}>>")
endforeach()
