cmake_minimum_required(VERSION 3.22)
project(backheat VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Heat transfer, forwards and backwards")

option(BACKHEAT_WERROR "Treat compiler warnings as errors" OFF)
include(CTest)
include(GNUInstallDirs)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
string(REPLACE "-O3" "-O2" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")

find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()

include(cmake/Dependencies.cmake)
include(cmake/OptionalLibraries.cmake)
include(cmake/Layers.cmake)

# Top to bottom: a folder may include only those that come before it.
foreach(layer parallel algebra input case model mesh fem physics observe solve stack inverse
              output study app)
  if(EXISTS ${PROJECT_SOURCE_DIR}/src/${layer}/CMakeLists.txt)
    add_subdirectory(src/${layer})
  endif()
endforeach()

add_subdirectory(packaging)

if(BUILD_TESTING)
  add_subdirectory(tests)
endif()
