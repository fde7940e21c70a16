backheat_layer(observe USES physics)

# A file in sensors/ that defines make_KEY_sensor is the kind of sensor with that key.
file(GLOB kinds CONFIGURE_DEPENDS sensors/*.cpp)
set(list "")
foreach(kind ${kinds})
  file(STRINGS ${kind} makers REGEX "^std::unique_ptr<Sensor> make_[a-z_]+_sensor")
  foreach(maker ${makers})
    string(REGEX REPLACE ".* make_([a-z_]+)_sensor.*" "BACKHEAT_SENSOR(\\1)\n" line "${maker}")
    string(APPEND list "${line}")
  endforeach()
endforeach()
file(CONFIGURE OUTPUT sensor_kinds.inc CONTENT "${list}")
set_property(SOURCE sensor.cpp PROPERTY INCLUDE_DIRECTORIES ${CMAKE_CURRENT_BINARY_DIR})
# The loops over pixels are plain, and -O2 alone does not vectorise them.
set_property(SOURCE camera/blur.cpp PROPERTY COMPILE_OPTIONS -ftree-vectorize)
