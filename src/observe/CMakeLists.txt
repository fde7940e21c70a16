backheat_layer(observe USES physics)
