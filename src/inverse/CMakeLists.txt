backheat_layer(inverse USES model)

# The registry of methods: each line that begins `extern const Method NAME` in a source of methods/.
file(GLOB_RECURSE method_sources CONFIGURE_DEPENDS methods/*.cpp)
set(method_list "")
foreach(source ${method_sources})
  file(STRINGS ${source} definitions REGEX "^extern const Method [a-z0-9_]+")
  string(REGEX MATCHALL "Method [a-z0-9_]+" names "${definitions}")
  list(TRANSFORM names REPLACE "Method (.+)" "BACKHEAT_METHOD(\\1)\n")
  string(APPEND method_list ${names})
endforeach()
file(CONFIGURE OUTPUT method_list.inc CONTENT "${method_list}")
target_include_directories(backheat_inverse PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/..)
