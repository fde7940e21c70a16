# tools/fuzz builds and runs these.
option(BACKHEAT_FUZZ "Build libFuzzer programs for the parsers (needs Clang)" OFF)
if(NOT BACKHEAT_FUZZ)
  return()
endif()

target_compile_options(backheat_input PUBLIC -fsanitize=fuzzer-no-link,address,undefined
                                             -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
target_link_options(backheat_input PUBLIC -fsanitize=address,undefined)
foreach(parser formula unit case table)
  add_executable(fuzz_${parser} parsers.cpp)
  target_compile_definitions(fuzz_${parser} PRIVATE BACKHEAT_PARSER="${parser}")
  target_link_libraries(fuzz_${parser} PRIVATE backheat_case)
  target_link_options(fuzz_${parser} PRIVATE -fsanitize=fuzzer)
endforeach()

find_package(ZLIB REQUIRED)
add_executable(fuzz_readers readers.cpp)
target_link_libraries(fuzz_readers PRIVATE backheat_input test_samples ZLIB::ZLIB)
target_link_options(fuzz_readers PRIVATE -fsanitize=fuzzer)
