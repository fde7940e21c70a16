backheat_layer(physics USES model fem)
backheat_optional(backheat_physics EMBREE LINKS Embree::Embree
                  SOURCES radiation/scene.cpp INSTEAD radiation/without_embree.cpp)
set_property(SOURCE radiation/scene.cpp PROPERTY COMPILE_DEFINITIONS
             BACKHEAT_EMBREE_VERSION=${EMBREE_MAJOR})
