find_package(CLI11 REQUIRED)
backheat_layer(app USES output)

add_executable(backheat main.cpp)
target_link_libraries(backheat PRIVATE backheat_app CLI11::CLI11)
# Parsing a command line is slow to optimise, and runs once.
target_compile_options(backheat PRIVATE -O0)
