backheat_test(mesh RANKS 2 3 4)
