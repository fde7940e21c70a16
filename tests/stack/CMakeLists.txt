backheat_test(stack)
