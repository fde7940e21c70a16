find_package(nlohmann_json 3 REQUIRED)
find_package(TIFF REQUIRED)
find_package(PNG REQUIRED)
pkg_check_modules(LIBZIP REQUIRED IMPORTED_TARGET libzip)

# Writers of sample files, which the tests of cases and the fuzzers use too.
add_library(test_samples STATIC samples/samples.cpp)
target_include_directories(test_samples PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(test_samples PRIVATE backheat_options TIFF::TIFF PNG::PNG PkgConfig::LIBZIP)
target_compile_options(test_samples PRIVATE -O0)

backheat_test(input LIBRARIES nlohmann_json::nlohmann_json test_samples)
