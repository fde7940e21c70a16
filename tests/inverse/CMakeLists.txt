backheat_test(inverse RANKS 2 3 4 LIBRARIES backheat_solve)
