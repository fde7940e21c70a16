backheat_layer(inverse USES model)
