# ctest reads this file. It asks a Catch2 program for its cases, and makes each an entry named
# "GROUP: case". Catch2's own module does much the same, but splits a name at a semicolon.
function(add_test_cases group program filter environment)
  if(EXISTS "${program}")
    execute_process(COMMAND "${CMAKE_COMMAND}" -E env ${environment}
                            "${program}" --filenames-as-tags --list-test-names-only ${filter}
                    OUTPUT_VARIABLE names ERROR_QUIET)
  endif()
  if(NOT names MATCHES "\n")
    # One entry that fails, and says why.
    add_test("${group}" "${program}" --filenames-as-tags --warn NoTests ${filter})
    set_tests_properties("${group}" PROPERTIES ENVIRONMENT "${environment}")
  endif()
  while(names MATCHES "^([^\n]+)\n(.*)$")
    set(name "${CMAKE_MATCH_1}")
    set(names "${CMAKE_MATCH_2}")
    string(REGEX REPLACE "([][,\"\\\\])" "\\\\\\1" pattern "${name}")
    string(REPLACE ";" "," entry "${group}: ${name}")
    add_test("${entry}" "${program}" --warn NoTests "${pattern}")
    set_tests_properties("${entry}" PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 900)
  endwhile()
endfunction()
