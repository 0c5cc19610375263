from _check import note, show

type Lazy = note(int)
type Tree[T, *Rest, **P] = list[Tree[T]] | T
print(Lazy, type(Lazy).__name__, Tree.__type_params__)
print(Lazy.__value__, Lazy.__value__, Tree.__value__, Tree[int])


class Box[T: (int, str), U: Lazy = bytes]:
    Inner = float
    type Member = Inner

    def get[V](self, default: V = None) -> T | V:
        return T, V


T, U = Box.__type_params__
print(T.__constraints__, U.__bound__, U.__default__, Box.__orig_bases__, Box.Member.__value__, Box().get())
for source in ["type A[T, T] = T", "type A[T = int, U] = T", "type A = (yield)"]:
    show(source)
