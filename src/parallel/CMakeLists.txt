backheat_layer(parallel LIBRARIES ${CMAKE_DL_LIBS})
