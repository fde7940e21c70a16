find_package(Catch2 REQUIRED)

add_library(test_main STATIC support/main.cpp)
target_include_directories(test_main PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(test_main PUBLIC Catch2::Catch2 backheat_parallel)
target_compile_definitions(test_main PUBLIC BACKHEAT_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                                            BACKHEAT_CATCH_VERSION=${Catch2_VERSION_MAJOR})
# Test code is mostly assertions, which are slow to optimise and gain nothing from it.
target_compile_options(test_main PUBLIC -O0)

# Open MPI: allow root and more ranks than cores, and start quickly on one node.
# MPICH: let a rank that waits give up its core, and not poll the network.
set(test_environment
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1
    OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_ess_singleton_isolated=1
    MPIR_CVAR_CH4_PROGRESS_THROTTLE=1 MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT=8
    UCX_TLS=self,sm)

# ctest counts a case as skipped if it says so, or if it meets the refusal of a library that this
# build lacks. Catch2 breaks long lines anywhere.
set(test_skip_signs "CASE SKIPPED: ")
foreach(library ${BACKHEAT_MISSING_LIBRARIES})
  list(APPEND test_skip_signs "built[ \n]+without[ \n]+${library}")
endforeach()

# backheat_test_cases(GROUP TARGET [FILTER])
# Makes each case of a program, or each that passes a Catch2 filter, its own ctest entry.
function(backheat_test_cases group target)
  set(script ${CMAKE_CURRENT_BINARY_DIR}/${group}_cases.cmake)
  file(GENERATE OUTPUT ${script} CONTENT "set(CMAKE_COMMAND \"${CMAKE_COMMAND}\")
include(\"${PROJECT_SOURCE_DIR}/cmake/TestCases.cmake\")
add_test_cases(${group} \"$<TARGET_FILE:${target}>\" \"${ARGN}\" ${Catch2_VERSION_MAJOR}
               \"${test_environment}\" \"${test_skip_signs}\")\n")
  set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES ${script})
endfunction()

# backheat_test(LAYER [RANKS n...] [LIBRARIES target...])
# One program of the current folder's sources. Each of its cases runs on one rank. Those tagged
# [parallel] run again on each of RANKS, together, since starting ranks takes longer than most cases.
function(backheat_test layer)
  cmake_parse_arguments(TEST "" "" "RANKS;LIBRARIES" ${ARGN})
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  add_executable(test_${layer} ${sources})
  target_link_libraries(test_${layer} PRIVATE test_main backheat_${layer} ${TEST_LIBRARIES})
  backheat_test_cases(${layer} test_${layer})
  foreach(ranks ${TEST_RANKS})
    add_test(NAME ${layer}_on_${ranks}_ranks
             COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                     $<TARGET_FILE:test_${layer}> [parallel])
    set_tests_properties(${layer}_on_${ranks}_ranks PROPERTIES PROCESSORS 2 TIMEOUT 900
                         ENVIRONMENT "${test_environment}"
                         SKIP_REGULAR_EXPRESSION "${test_skip_signs}")
  endforeach()
endfunction()

file(GLOB suites CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(suite ${suites})
  cmake_path(GET suite PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
