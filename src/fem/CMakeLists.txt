backheat_layer(fem USES algebra mesh)
