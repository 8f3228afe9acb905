set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_OPTIMIZE_DEPENDENCIES ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2")

find_program(CCACHE ccache)
if(CCACHE)
  # ccache takes precompiled headers only with this sloppiness.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_SLOPPINESS=pch_defines,time_macros
      ${CCACHE})
endif()

# Designated initializers leave members out on purpose.
add_compile_options(-Wall -Wextra -Wconversion -Wno-missing-field-initializers)
add_compile_options(-pthread)  # GLib asks for it, and a precompiled header needs the same options everywhere.
add_compile_options(-fno-plt)  # Copying and comparing short texts are calls into the C library.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND NOT SIGVERDICT_SANITIZE)
  # GCC stops inlining once a compilation has grown by 40%, and sources that are compiled together come to that early.
  add_compile_options(--param=inline-unit-growth=200 --param=large-unit-insns=100000 --param=early-inlining-insns=14
                      --param=max-inline-insns-single=140 --param=max-inline-insns-auto=30)
  # It would load two neighbouring members at once, which stalls the processor if they were just stored one by one.
  add_compile_options(-fno-tree-slp-vectorize)
endif()
if(SIGVERDICT_WERROR)
  add_compile_options(-Werror)
endif()
if(SIGVERDICT_SANITIZE)
  add_compile_options(-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
endif()
if(SIGVERDICT_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()
include_directories(${PROJECT_SOURCE_DIR})
