backheat_layer(study USES output stack)
