find_package(CLI11 REQUIRED)
backheat_layer(app USES study)

add_executable(backheat main.cpp)
target_link_libraries(backheat PRIVATE backheat_app CLI11::CLI11)
# Parsing a command line is slow to optimise, and runs once.
target_compile_options(backheat PRIVATE -O0)

file(RELATIVE_PATH data_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/backheat)
set_property(SOURCE new.cpp PROPERTY COMPILE_DEFINITIONS BACKHEAT_DATA_FROM_BIN="${data_from_bin}")

set(built_with "${CMAKE_CXX_COMPILER_ID} C++ ${CMAKE_CXX_COMPILER_VERSION}")
foreach(entry "Gmsh;GMSH;GMSH_VERSION" "Embree;EMBREE;EMBREE_VERSION"
              "libtiff;TIFF;TIFF_VERSION_STRING" "uchardet;UCHARDET;UCHARDET_VERSION")
  list(POP_FRONT entry library key variable)
  if(BACKHEAT_HAS_${key})
    string(APPEND built_with "|${library} ${${variable}}")
  endif()
endforeach()
# Each layer found its other libraries, so their versions are in its folder.
foreach(entry "HDF5;output;HDF5_VERSION" "libpng;output;PNG_VERSION_STRING"
              "libzip;input;LIBZIP_VERSION" "Expat;input;EXPAT_VERSION_STRING"
              "FFTW;stack;FFTW_VERSION"
              "toml++;case;tomlplusplus_VERSION" "nlohmann-json;case;nlohmann_json_VERSION"
              "fmt;app;fmt_VERSION" "CLI11;app;CLI11_VERSION")
  list(POP_FRONT entry library layer variable)
  get_directory_property(version DIRECTORY ../${layer} DEFINITION ${variable})
  string(APPEND built_with "|${library} ${version}")
endforeach()
set_property(SOURCE version.cpp manual.cpp PROPERTY COMPILE_DEFINITIONS
             BACKHEAT_VERSION="${PROJECT_VERSION}" "BACKHEAT_BUILT_WITH=\"${built_with}\""
             "BACKHEAT_DESCRIPTION=\"${PROJECT_DESCRIPTION}\"")
set_property(SOURCE new.cpp manual.cpp PROPERTY COMPILE_OPTIONS -O0)
