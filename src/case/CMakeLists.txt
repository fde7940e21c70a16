find_package(nlohmann_json 3 REQUIRED)
find_package(tomlplusplus 3 REQUIRED)
backheat_layer(case USES input LIBRARIES tomlplusplus::tomlplusplus nlohmann_json::nlohmann_json)
# Declarations run once, and are slow to optimise.
target_compile_options(backheat_case PRIVATE $<$<CONFIG:Release>:-O1>)
