find_package(nlohmann_json 3 REQUIRED)
backheat_test(case LIBRARIES nlohmann_json::nlohmann_json test_samples)
