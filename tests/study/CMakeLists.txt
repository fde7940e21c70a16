backheat_test(study RANKS 3)

# A program with its own MPI_Init, as a host has.
add_executable(test_host host/main.cpp)
target_link_libraries(test_host PRIVATE backheat_study)
target_include_directories(test_host PRIVATE ..)
add_test(NAME study_in_a_host_on_3_ranks
         COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 3 $<TARGET_FILE:test_host>)
set_tests_properties(study_in_a_host_on_3_ranks PROPERTIES PROCESSORS 2 TIMEOUT 300
                     ENVIRONMENT "${test_environment}")
