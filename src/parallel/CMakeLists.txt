find_package(LAPACK REQUIRED)
backheat_layer(parallel LIBRARIES LAPACK::LAPACK ${CMAKE_DL_LIBS})
