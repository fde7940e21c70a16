backheat_layer(observe USES physics)
backheat_collect(observe sensor_list.inc sensors "std::unique_ptr<Sensor> make_([a-z_]+)_sensor"
                 "BACKHEAT_SENSOR(\\1)")
# The loops over pixels are plain, and -O2 alone does not vectorise them.
set_property(SOURCE camera/blur.cpp PROPERTY COMPILE_OPTIONS -ftree-vectorize)
