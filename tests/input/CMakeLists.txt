find_package(nlohmann_json 3 REQUIRED)
find_package(PNG REQUIRED)
pkg_check_modules(LIBZIP REQUIRED IMPORTED_TARGET libzip)

# Writers of sample files, which the tests of cases and the fuzzers use too.
add_library(test_samples STATIC samples/samples.cpp)
target_include_directories(test_samples PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(test_samples PRIVATE backheat_options PNG::PNG PkgConfig::LIBZIP)
target_compile_options(test_samples PRIVATE -O0)
if(BACKHEAT_HAS_TIFF)
  target_link_libraries(test_samples PRIVATE TIFF::TIFF)
  target_compile_definitions(test_samples PRIVATE BACKHEAT_HAS_TIFF)
endif()

backheat_test(input LIBRARIES nlohmann_json::nlohmann_json test_samples)
