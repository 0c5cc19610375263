try:
    count = count + 1
except NameError:
    count = 0
