# These run the program itself.
find_package(nlohmann_json REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(test_examples ${sources} ../support/program.cpp)
target_link_libraries(test_examples PRIVATE test_main nlohmann_json::nlohmann_json)
set_source_files_properties(../support/program.cpp PROPERTIES COMPILE_DEFINITIONS
  "BACKHEAT_PROGRAM=\"${PROJECT_BINARY_DIR}/backheat\";BACKHEAT_MPIEXEC=\"${MPIEXEC_EXECUTABLE}\"")
add_dependencies(test_examples backheat)

list(FILTER sources EXCLUDE REGEX "/optional_libraries\\.cpp$")
foreach(source ${sources})
  cmake_path(GET source STEM name)
  backheat_test_cases(program_${name} test_examples [\#${name}])
endforeach()

# These expect the refusals that would skip any other case.
set(test_skip_signs "CASE SKIPPED: ")
backheat_test_cases(program_optional_libraries test_examples [\#optional_libraries])
list(JOIN BACKHEAT_MISSING_LIBRARIES " " missing)
set_source_files_properties(optional_libraries.cpp PROPERTIES COMPILE_DEFINITIONS
  "BACKHEAT_MISSING_LIBRARIES=\"${missing}\"")

find_package(PNG REQUIRED)
target_link_libraries(test_examples PRIVATE PNG::PNG)
set_source_files_properties(installing.cpp PROPERTIES COMPILE_DEFINITIONS
  "BACKHEAT_CMAKE=\"${CMAKE_COMMAND}\";BACKHEAT_BINARY_DIR=\"${PROJECT_BINARY_DIR}\"")
