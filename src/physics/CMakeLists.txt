find_path(EMBREE_INCLUDE_DIR embree3/rtcore.h HINTS ENV EMBREE_DIR PATH_SUFFIXES include REQUIRED)
find_library(EMBREE_LIBRARY embree3 HINTS ENV EMBREE_DIR PATH_SUFFIXES lib REQUIRED)

backheat_layer(physics USES model fem LIBRARIES ${EMBREE_LIBRARY})
target_include_directories(backheat_physics SYSTEM PRIVATE ${EMBREE_INCLUDE_DIR})
