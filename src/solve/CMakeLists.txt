backheat_layer(solve USES sensors)
