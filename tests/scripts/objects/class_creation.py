from _check import show


class Meta(type):
    @classmethod
    def __prepare__(cls, name, bases, **keywords):
        return {"prepared": keywords}

    def __new__(cls, name, bases, namespace, **keywords):
        print(name, sorted(set(namespace) - {"__classdictcell__"}))
        return super().__new__(cls, name, bases, namespace, **keywords)


class Named:
    def __set_name__(self, owner, name):
        print("named", owner.__name__, name)


class Base:
    def __init_subclass__(cls, flavour=None):
        print("subclass", cls.__name__, flavour)


class Stand:
    def __mro_entries__(self, bases):
        return (Base,)


class Made(Stand(), metaclass=Meta, flavour="mint"):
    """Documented."""

    field = Named()

    def method(self):
        return __class__


print(Made.prepared, Made.__mro__, Made().method(), Made.__doc__, Made.__firstlineno__, Base.__subclasses__())
for source in ["class C(int, str): pass", "class C(bool): pass", "class C(object, int): pass", "class C(int, int): pass",
               "class C(x=1): pass", "class C(Made, metaclass=type('M', (type,), {})): pass", "type('C', (), {})(1)", "int.x = 1"]:
    show(source, Made=Made)
