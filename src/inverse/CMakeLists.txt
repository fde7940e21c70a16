backheat_layer(inverse USES model)
backheat_collect(inverse method_list.inc methods "extern const Method ([a-z0-9_]+)"
                 "BACKHEAT_METHOD(\\1)")
