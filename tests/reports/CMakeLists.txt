sigverdict_test(reports_tests sigverdict_reports)

# The formats are also read by independent parsers: Python's, and a browser.
add_executable(write_sample_report samples/write_sample_report.cpp)
target_link_libraries(write_sample_report PRIVATE sigverdict_reports)
target_compile_options(write_sample_report PRIVATE -O0)

# The system's Python comes first: it is the one that sees the distribution's jsonschema.
find_program(SYSTEM_PYTHON python3 HINTS /usr/bin REQUIRED)
foreach(format json junit html)
  add_test(NAME reports.${format} COMMAND ${SYSTEM_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/${format}_test.py)
  set_tests_properties(reports.${format} PROPERTIES
                       ENVIRONMENT WRITE_SAMPLE_REPORT=$<TARGET_FILE:write_sample_report> SKIP_RETURN_CODE 77)
endforeach()
