"""Stars in calls and assignments, whose lengths and keywords change once the loop is hot."""
from functools import Placeholder, partial

from _check import run


def weigh(a, b=10, *, c=100, d=1000):
    return a + 2 * b + 3 * c + 5 * d


def forward(*args, **keywords):
    return weigh(*args, **keywords)


def with_gap():
    keywords = {"b": 1, "c": 2}
    del keywords["b"]
    return keywords


class Name(str):
    pass


for late in {"c": 3}, {"d": 3}, {}, {"c": 1, "d": 2}, {"e": 1}, {"a": 1}, {1: 2}, with_gap(), {Name("c"): 4}, None:
    early = {"c": 7}
    print(run(lambda n: weigh(*(n,), **(early if n < 850 else late))), early)
    print(run(lambda n: forward(n, **(early if n < 850 else late))))
    print(run(lambda n: weigh(n, d=n, **({} if n < 850 else late))))
for late in [1, 2], [1.5, 2.5], [1], [1, 2, 3], (1, 2), iter([1, 2]), "ab", 5:
    print(run(lambda n: weigh(*([n, 1] if n < 850 else late))))


def prepend(n, *rest):
    shown = [n, *rest, *(1.5, n)]
    return weigh(n, *rest) + weigh(*rest, n) + len([*rest, *rest, [k for k in rest]]) + len((n, *rest)) + shown[-2] + shown[1]


for late in (), (1.5,), (2**70,), (1, 2), ("a",):
    rest = (3,)
    print(run(lambda n: prepend(n, *(rest if n < 850 else late))), run(lambda n: sum([n, *(rest if n < 850 else late)])))


def takes(**keywords):
    return keywords.pop("x") + len(keywords)


def more(*args):
    return {"y": args[0]}


def twice(n, keywords={"x": 1}, args=(2,), takes=takes, more=more):  # noqa: B006
    return takes(**keywords) + takes(**keywords, **more(*args)) + len(keywords)


print(run(twice))


def changes_keywords(n):
    keywords = {"c": n}

    def args():
        keywords["c"] = 0
        yield 1

    return weigh(*([1] if n < 850 else args()), **keywords)


print(run(changes_keywords))


def ends(items):
    first, *middle, last = items
    *front, final = items
    head, *rest = items
    middle.append(1)
    return first + last + len(middle) + sum(front) + final + head + sum(rest) + len(items)


for late in [1, 2], [1], (), (1, 2, 3), [1.5, 2.5, 4.0], [1, 2**70, 3.5], range(4), {1: 0, 2: 0}, None:
    print(run(lambda n: ends([n, 1, 2, 3][: 2 + n % 3] if n < 850 else late)), run(lambda n: ends((n, 1, n) if n < 850 else late)))


def partials(change):
    bound = partial(weigh, 1, c=2)

    def body(n):
        if n == 850:
            change(bound)
        return bound(n)

    return run(body)


print(partials(lambda bound: bound.keywords.update(c=5)), partials(lambda bound: bound.keywords.update(d=5)))
print(partials(lambda bound: bound.keywords.clear()), partials(lambda bound: bound.keywords.update(b=5)))
for state in (max, (870,), {}, None), (weigh, (Placeholder, 3), {}, None), (weigh, (), {"c": 1}, None):
    print(partials(lambda bound: bound.__setstate__(state)))
for late in partial(weigh, Placeholder, 3), partial(weigh, 2), partial(divmod, 1):
    early = partial(weigh, 5, 3)
    print(run(lambda n: (early if n < 850 else late)()))
