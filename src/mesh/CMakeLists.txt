set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
find_package(nlohmann_json 3 REQUIRED)

backheat_layer(mesh USES case LIBRARIES HDF5::HDF5 nlohmann_json::nlohmann_json)
backheat_optional(backheat_mesh GMSH LINKS Gmsh::Gmsh
                  SOURCES import/import.cpp import/gmsh_copy.cpp INSTEAD import/without_gmsh.cpp)
