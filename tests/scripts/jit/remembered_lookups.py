"""What getattr, super(), == and calls have concluded about a class stops holding when the class changes."""

TURNS = 1500


def tally(probe, changes):
    """The distinct answers of `probe`, in order, while each change is made in turn."""
    answers = []
    for change in [lambda: None, *changes]:
        change()
        for _ in range(TURNS):
            try:
                answer = probe()
            except (AttributeError, TypeError) as error:
                answer = str(error)
            if not answers or answers[-1] != answer:
                answers.append(answer)
    print(answers)


def absent_attributes():
    class Meta(type):
        pass

    class Base(metaclass=Meta):
        pass

    class Thing(Base):
        pass

    class Table(dict, Base):
        pass

    thing, table = Thing(), Table()
    tally(
        lambda: [getattr(it, "size", "none") for it in (thing, table, Thing)],
        [
            lambda: setattr(Meta, "__getattr__", lambda cls, name: "meta hook"),
            lambda: setattr(Meta, "size", "meta"),
            lambda: setattr(Base, "__getattr__", lambda self, name: "hook"),
            lambda: delattr(Base, "__getattr__"),
            lambda: setattr(table, "size", "own"),
            lambda: setattr(Base, "size", "inherited"),
            lambda: vars(thing).update({1: 2, "size": "in a dict"}),
            lambda: setattr(Base, "size", property(lambda self: self.missing)) or setattr(Thing, "size", 0),
        ],
    )


def super_calls():
    class Base:
        make = staticmethod(lambda *args: ("static", len(args)))

    class Middle(Base):
        pass

    class Leaf(Middle):
        @classmethod
        def by_class(cls):
            return super().make(1)

        def by_instance(self):
            return super().make(1)

    leaf, wrapper = Leaf(), staticmethod(lambda *args: ("first", len(args)))
    tally(
        lambda: (Leaf.by_class(), leaf.by_instance()),
        [
            lambda: setattr(Base, "make", classmethod(lambda cls, *args: (cls.__name__, len(args)))),
            lambda: setattr(Middle, "make", lambda *args: ("plain", len(args))),
            lambda: setattr(Middle, "make", wrapper),
            lambda: wrapper.__init__(lambda *args: ("second", len(args))),
            lambda: setattr(Middle, "make", str),
            lambda: setattr(Middle, "make", abs),
        ],
    )


def equality():
    class Left:
        pass

    class Right:
        pass

    left, right = Left(), Right()
    tally(
        lambda: (left == right, left != right, left == 1, left in [right], (left,) == (right,), Left == Right),
        [
            lambda: setattr(Right, "__eq__", lambda self, other: True),
            lambda: delattr(Right, "__eq__"),
            lambda: setattr(Left, "__ne__", lambda self, other: "differs"),
            lambda: setattr(Left, "__eq__", lambda self, other: other == 1),
        ],
    )


def defaults():
    def add(a, b=2, c=3):
        return a, b, c

    class Point:
        def __init__(self, x, y=0):
            self.both = x, y
            return x or None

    coordinate = [0]
    tally(
        lambda: (add(1), add(1, 5), Point(*coordinate).both),
        [
            lambda: setattr(add, "__defaults__", (6, 7, 8, 9)),
            lambda: coordinate.append(4),
            lambda: coordinate.reverse(),
            lambda: setattr(add, "__defaults__", (9,)),
            lambda: setattr(add, "__defaults__", None),
        ],
    )


def many_classes():
    def area(self):
        return self.side**2

    kinds = [{"area": 1}, {"area": property(area)}, {"__getattr__": lambda self, name: 5}, {}]
    shapes = [type(f"Shape{n}", (), {"side": n, **kinds[n % 4]})() for n in range(24)]
    makers = [type(shape) for shape in shapes] + [int, list, lambda: 0, dict, None]
    total = failures = 0
    for turn in range(20 * TURNS):
        try:
            total += shapes[turn % 24].area
            makers[turn % len(makers)]()
        except (AttributeError, TypeError):
            failures += 1
    print(total, failures)


absent_attributes()
super_calls()
equality()
defaults()
many_classes()
