backheat_test(physics RANKS 3)
