backheat_layer(physics USES model fem radiation)
