find_package(LAPACK REQUIRED)
backheat_layer(mesh USES parallel LIBRARIES LAPACK::LAPACK)
