class Counted:
    calls = []

    def __hash__(self):
        self.calls.append("hash")
        return 1

    def __eq__(self, other):
        self.calls.append("eq")
        return False


table = {Counted(): 0}
table.setdefault(Counted())
print(Counted.calls)

table = dict.fromkeys(range(100))
for key in range(1, 100):
    del table[key]
backwards = reversed(table)
table.clear()
table[0] = None
print(list(backwards))
