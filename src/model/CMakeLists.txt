backheat_layer(model USES algebra case)
