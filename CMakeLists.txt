cmake_minimum_required(VERSION 3.25)
project(sigverdict VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Passive 3GPP protocol trace analyzer that gives a verdict per test purpose")

option(SIGVERDICT_TESTS "Build the tests" ON)
option(SIGVERDICT_UNITY "Compile several sources at once, which shortens a build from nothing" ON)
option(SIGVERDICT_WERROR "Treat warnings as errors" OFF)
option(SIGVERDICT_SANITIZE "Build with ASan and UBSan" OFF)
option(SIGVERDICT_FUZZ "Build the libFuzzer targets; needs Clang" OFF)

include(cmake/Toolchain.cmake)
include(cmake/Helpers.cmake)

find_package(PkgConfig REQUIRED)
find_package(fmt REQUIRED)

sigverdict_headers(sigverdict_headers)
add_subdirectory(model)
add_subdirectory(dissectors)
add_subdirectory(reports)
add_subdirectory(analyzer)
add_subdirectory(packaging)

if(SIGVERDICT_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
