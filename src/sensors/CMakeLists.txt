backheat_layer(sensors USES physics)
