find_path(GMSH_INCLUDE_DIR gmsh.h HINTS ENV GMSH_DIR PATH_SUFFIXES include REQUIRED)
find_library(GMSH_LIBRARY gmsh HINTS ENV GMSH_DIR PATH_SUFFIXES lib REQUIRED)
set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
find_package(nlohmann_json 3 REQUIRED)

backheat_layer(mesh USES case
               LIBRARIES ${GMSH_LIBRARY} HDF5::HDF5 nlohmann_json::nlohmann_json)
target_include_directories(backheat_mesh SYSTEM PRIVATE ${GMSH_INCLUDE_DIR})
