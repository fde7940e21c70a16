add_library(backheat_options INTERFACE)
target_include_directories(backheat_options INTERFACE ${PROJECT_SOURCE_DIR}/src)
target_compile_options(backheat_options INTERFACE
  -Wall -Wextra -Wshadow -Wno-missing-field-initializers -fno-math-errno
  $<$<BOOL:${BACKHEAT_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL Clang AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 19)
  # For the kernels of fem/simd.hpp. Clang would fuse products only within one expression, and would
  # omit the constructors that only the clones of a file's own function call.
  target_compile_options(backheat_options INTERFACE
    -ffp-contract=fast "SHELL:-Xclang -mno-constructor-aliases")
endif()
target_link_libraries(backheat_options INTERFACE MPI::MPI_CXX PkgConfig::PETSC fmt::fmt)

# backheat_layer(NAME [USES layer...] [LIBRARIES target...])
# Makes the static library backheat_NAME of the current folder's sources.
function(backheat_layer name)
  cmake_parse_arguments(LAYER "" "" "USES;LIBRARIES" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  list(TRANSFORM LAYER_USES PREPEND backheat_)
  add_library(backheat_${name} STATIC ${sources})
  target_link_libraries(backheat_${name} PUBLIC backheat_options ${LAYER_USES}
                                         PRIVATE ${LAYER_LIBRARIES})
endfunction()

# backheat_collect(LAYER LIST FOLDER PATTERN ENTRY)
# Writes the file LAYER/LIST, which the layer's sources can include. It has an ENTRY for each line
# in a source of FOLDER that begins with PATTERN, in the order of the files' names. So a new law,
# sensor, method or table is one new file, which no other has to name.
function(backheat_collect layer list folder pattern entry)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  set(entries "")
  foreach(source ${sources})
    file(READ ${source} text)
    string(REGEX REPLACE "([(,])\n +" "\\1 " text "${text}")
    string(REGEX MATCHALL "\n${pattern}" lines "${text}")
    list(TRANSFORM lines REPLACE "\n${pattern}" "${entry}\n")
    string(APPEND entries ${lines})
  endforeach()
  file(CONFIGURE OUTPUT ${list} CONTENT "${entries}")
  target_include_directories(backheat_${layer} PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/..)
endfunction()
