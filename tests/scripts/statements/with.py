from _check import attempt, show


class Manager:
    def __init__(self, name, swallow=False):
        self.name, self.swallow = name, swallow

    def __enter__(self):
        print("enter", self.name)
        return self.name, 1

    def __exit__(self, kind, error, traceback):
        print("exit", self.name, kind, error, traceback and traceback.tb_lineno)
        return self.swallow


def ways_out():
    for way in range(4):
        with Manager("a", way == 1) as (name, _), Manager("b"):
            if way == 0:
                continue
            if way == 1:
                raise KeyError(name)
            return way


attempt(ways_out)
show("with M('a') as (x, y, z): pass", M=Manager)
show("with 1: pass")
