backheat_layer(solve USES observe)
