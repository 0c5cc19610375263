"""What a finaliser prints comes before whatever the program prints after dropping the object."""


def progress(items):
    try:
        yield from items
    finally:
        print("closed")


class Noisy:
    def __del__(self):
        print("deleted")


for item in progress(range(5)):
    print(item)
    if item == 2:
        break
print("after the loop")

print(any(progress([0, 1, 0])))

kept = progress("ab")
print(next(kept))
print(next(kept))
del kept
print("after del")

Noisy()
print("after the object")
