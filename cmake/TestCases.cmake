# ctest reads this file. It asks a Catch2 program for its cases, and makes each an entry named
# "GROUP: case". Catch2's own module does much the same, but splits a name at a semicolon.
function(add_test_cases group program filter catch_version environment skip_signs)
  if(catch_version EQUAL 2)
    set(list_names --list-test-names-only)
    set(fail_if_none --warn NoTests)
  else()
    set(list_names --list-tests --verbosity quiet)
    set(fail_if_none --warn UnmatchedTestSpec)
  endif()
  if(EXISTS "${program}")
    execute_process(COMMAND "${CMAKE_COMMAND}" -E env ${environment}
                            "${program}" --filenames-as-tags ${list_names} ${filter}
                    OUTPUT_VARIABLE names ERROR_QUIET)
  endif()
  if(NOT names MATCHES "\n")
    # One entry that fails, and says why.
    add_test("${group}" "${program}" --filenames-as-tags ${fail_if_none} ${filter})
    set_tests_properties("${group}" PROPERTIES ENVIRONMENT "${environment}")
  endif()
  while(names MATCHES "^([^\n]+)\n(.*)$")
    set(name "${CMAKE_MATCH_1}")
    set(names "${CMAKE_MATCH_2}")
    string(REGEX REPLACE "([][,\"\\\\])" "\\\\\\1" pattern "${name}")
    string(REPLACE ";" "," entry "${group}: ${name}")
    add_test("${entry}" "${program}" ${fail_if_none} "${pattern}")
    set_tests_properties("${entry}" PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 900
                         SKIP_REGULAR_EXPRESSION "${skip_signs}")
  endwhile()
endfunction()
