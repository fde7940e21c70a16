backheat_test(radiation RANKS 3)
