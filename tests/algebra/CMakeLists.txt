backheat_test(algebra RANKS 3)
