from _check import show_each

show_each(r"""
from collections import *
d = deque("abc", 4); d.append("d"); d.appendleft("z"); d.rotate(-1); d.extendleft("xy")
d, d[1], d.index("a"), d.count("x"), list(reversed(d)), d + d, d * 2, d == deque(d), d.popleft(), d.pop()
d = deque(range(20)); d.insert(3, "i"); del d[15]; d.remove(0); d.reverse()
d
for item in d: d.append(item)
deque().pop()
d[20]
groups = defaultdict(list, a=[1]); groups["b"].append(2)
groups, groups.copy(), groups | {1: 2}, groups.get("c"), Counter("abracadabra").most_common(2)
defaultdict()[1]
Point = namedtuple("Point", "x y")
Point(1, y=2)._replace(x=3), Point(1, 2).y, Point.x.__doc__
o = OrderedDict.fromkeys(range(12)); o.move_to_end(0); [o.move_to_end(key, last=False) for key in (5, 7, 9, 5, 11)]
list(o), o.popitem(last=False), o.popitem(), o == dict(o), o == OrderedDict(reversed(o.items())), OrderedDict(a=1).items(), OrderedDict(a=1)
o.move_to_end("missing")
""")
