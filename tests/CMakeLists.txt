find_package(GTest REQUIRED)
include(GoogleTest)

sigverdict_headers(sigverdict_test_headers <gmock/gmock.h> <gtest/gtest.h>)
target_link_libraries(sigverdict_test_headers PRIVATE GTest::gmock)
target_compile_options(sigverdict_test_headers PRIVATE -O0)

# Every folder with a CMakeLists.txt is one group of tests.
file(GLOB_RECURSE lists CONFIGURE_DEPENDS CMakeLists.txt)
list(REMOVE_ITEM lists ${CMAKE_CURRENT_LIST_FILE})
foreach(list IN LISTS lists)
  cmake_path(GET list PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
