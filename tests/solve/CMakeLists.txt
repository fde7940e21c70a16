backheat_test(solve RANKS 2 3 4)
