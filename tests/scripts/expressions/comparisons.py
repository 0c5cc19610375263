from _check import note, show

nan = float("nan")
print(note(1) < note(2) > note(3) < note(4), 1 == 1.0 == True != "1", 2**53 + 1 > 2.0**53)
print(nan == nan, [nan] == [nan], nan in [nan], [1, 2] < [1, 2, 0], (1,) == [1], {1} < {1, 2}, "Z" < "a")


class Indexed:
    def __getitem__(self, index):
        return "ab"[index]

    def __lt__(self, other):
        return "anything"


print("b" in Indexed(), "c" not in Indexed(), "" in "a", 2 in {1, 2}, 0 > Indexed(), nan is nan, [] is not [])
for source in ["1 < 'a'", "1j < 2j", "1 in 1", "1 in 'a'", "{} < {}"]:
    show(source)
