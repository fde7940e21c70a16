find_package(nlohmann_json 3 REQUIRED)
find_package(TIFF REQUIRED)
backheat_test(input LIBRARIES nlohmann_json::nlohmann_json TIFF::TIFF)
