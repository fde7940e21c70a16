set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
if(NOT HDF5_IS_PARALLEL)
  message(FATAL_ERROR "The HDF5 in '${HDF5_INCLUDE_DIRS}' was built without MPI. "
                      "Install a parallel one, or point HDF5_ROOT at it.")
endif()
backheat_layer(output USES mesh LIBRARIES HDF5::HDF5)
