for left in True, 2, 2.5, 2j:
    print([left + right for right in (True, 2, 2.5, 2j)])
