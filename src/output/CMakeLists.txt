set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
if(NOT HDF5_IS_PARALLEL)
  message(FATAL_ERROR "The HDF5 in '${HDF5_INCLUDE_DIRS}' was built without MPI. "
                      "Install a parallel one, or point HDF5_ROOT at it.")
endif()
find_package(nlohmann_json REQUIRED)
find_package(PNG 1.6.21 REQUIRED)
backheat_layer(output USES solve inverse
               LIBRARIES HDF5::HDF5 nlohmann_json::nlohmann_json PNG::PNG)
backheat_collect(output table_list.inc tables "extern const TableKind ([a-z0-9_]+)"
                 "BACKHEAT_TABLE(\\1)")
set_source_files_properties(summary.cpp report/report.cpp PROPERTIES
                            COMPILE_DEFINITIONS BACKHEAT_VERSION="${PROJECT_VERSION}")
# These only put words and figures together, and are slow to optimise.
set_source_files_properties(report/report.cpp report/diagnostics.cpp report/field_pictures.cpp
                            PROPERTIES COMPILE_OPTIONS -O0)
