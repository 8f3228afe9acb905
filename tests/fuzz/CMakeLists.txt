add_library(fuzz_targets STATIC targets.cpp)
target_link_libraries(fuzz_targets PUBLIC sigverdict_pipeline sigverdict_importer)

add_executable(fuzz_replay_tests replay_test.cpp)
target_link_libraries(fuzz_replay_tests PRIVATE fuzz_targets GTest::gtest_main)
target_compile_options(fuzz_replay_tests PRIVATE -O0)
target_compile_definitions(fuzz_replay_tests PRIVATE SOURCE_DIR="${PROJECT_SOURCE_DIR}")
gtest_discover_tests(fuzz_replay_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60)

if(SIGVERDICT_FUZZ)
  foreach(target rules keys documents packets framings)
    file(CONFIGURE OUTPUT ${target}.cpp CONTENT "#include \"tests/fuzz/targets.h\"
extern \"C\" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  sigverdict::test::fuzz_${target}({data, size});
  return 0;
}
")
    add_executable(fuzz_${target} ${CMAKE_CURRENT_BINARY_DIR}/${target}.cpp)
    target_link_libraries(fuzz_${target} PRIVATE fuzz_targets)
    target_link_options(fuzz_${target} PRIVATE -fsanitize=fuzzer)
  endforeach()
endif()
