backheat_test(observe RANKS 3 LIBRARIES backheat_solve backheat_stack backheat_inverse)
