backheat_layer(physics USES model fem)
backheat_optional(backheat_physics EMBREE LINKS Embree::Embree
                  SOURCES radiation/scene.cpp INSTEAD radiation/without_embree.cpp)
set_property(SOURCE radiation/scene.cpp PROPERTY COMPILE_DEFINITIONS
             BACKHEAT_EMBREE_VERSION=${EMBREE_MAJOR})
backheat_collect(physics law_list.inc laws
                 "void ([a-z_]+)\\( ?Builder& builder, const ([A-Za-z]+Section)&"
                 "BACKHEAT_LAW(\\1, \\2)")
