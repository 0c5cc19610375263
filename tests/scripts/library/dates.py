"""The datetime module: seeded arithmetic and text, time zones, subclasses, pickles and errors."""
import copy
import datetime
import hashlib
import os
import pickle
import random
import time as clock
from datetime import UTC, date, time, timedelta, timezone, tzinfo

from _check import show_each

moment = datetime.datetime
os.environ["TZ"] = "CET-1CEST,M3.5.0,M10.5.0/3"
clock.tzset()


def outcome(function, *args, **keywords):
    try:
        return repr(function(*args, **keywords))
    except (ValueError, OverflowError, ZeroDivisionError) as error:
        return type(error).__name__


def digest(name, cases):
    print(name, hashlib.sha256("\n".join(cases).encode()).hexdigest()[:16])


random.seed(1)
days = [date.fromordinal(random.randint(1, date.max.toordinal())) for _ in range(300)]
days += [date(year, month, day) for year in (1, 1900, 2000, 2020, 2021, 9999) for month, day in ((1, 1), (3, 1), (12, 31))]
spans = [timedelta(microseconds=random.randint(-(10**digits), 10**digits)) for digits in range(20) for _ in range(6)]
zones = [None, UTC, timezone(timedelta(hours=-3, minutes=-30)), timezone(timedelta(seconds=61, microseconds=5), "odd")]
moments = [moment.combine(day, time(), random.choice(zones)) + abs(random.choice(spans)) % timedelta(1) for day in days]
factors = [0, 1, -2, 3, 10**12, 0.5, -1.5, 1e-7, 1e30, float("inf"), float("nan")]

digest("days", (repr((day, day.isocalendar(), day.timetuple(), day.ctime(), f"{day:%a %j %F %G %%}")) for day in days))
digest("weeks", (repr(date.fromisocalendar(*day.isocalendar()) == day) for day in days))
digest("moved", (outcome(start.__add__, random.choice(spans)) for start in days + moments))
digest("scaled", (outcome(op, by) for span in spans for by in factors for op in (span.__mul__, span.__truediv__)))
digest("divided", (outcome(divmod, a, b) + outcome(a.__truediv__, b) + str(a) for a in spans[::5] for b in spans[::3]))
digest("rounded", (outcome(timedelta, *random.choices(factors[:8] + [2.5e-6], k=random.randint(1, 7))) for _ in range(500)))
digest("spans", (repr((span.total_seconds(), hash(span))) for span in spans))
digest("text", (f"{it} {it!r} {it:%Y%m%d %H%M%S.%f %z %:z %Z %b} {moment.fromisoformat(it.isoformat()) == it}" for it in moments))
digest("converted", (outcome(it.astimezone, zones[2]) + outcome(it.timestamp) + outcome(it.utctimetuple) for it in moments))
digest("stamps", (outcome(moment.fromtimestamp, random.uniform(-(10**digits), 10**digits), UTC) for digits in range(13)))


def damaged(text):
    at = random.randrange(len(text))
    return text[:at] + random.choice(["", "", "0", "9", "W", "T", "-", ".", ",", "Z", "é"]) + text[at + random.randint(0, 3) :]


forms = "2021-03-04", "20210304", "2020-W53-7", "2020W537", "2020W53", "2020-W53"
digest("dates read", (outcome(date.fromisoformat, damaged(form)) for form in forms for _ in range(100)))
for form in "2020-W53T10", "2020W53-1030", "20210304 103059,1234567Z", "2021-12-31T24:00-01:30:15", "2021-03-04é10:30:59.5":
    print(repr(moment.fromisoformat(form)))


class Summer(tzinfo):
    def utcoffset(self, when):
        return timedelta(hours=1) + self.dst(when)

    def dst(self, when):
        return timedelta(hours=when is not None and 4 <= when.month <= 9 and not when.fold)

    def tzname(self, when):
        return "100%"

    def __repr__(self):
        return "Summer()"


class Wrong(tzinfo):
    def __init__(self, answer):
        self.utcoffset = self.tzname = lambda when: answer


class Stamp(moment):
    def __new__(cls, *args, **keywords):
        print("made", args, keywords)
        return super().__new__(cls, *args, **keywords)


show_each(
    r"""
[moment(2021, 10, 31, 2, 30, fold=fold).timestamp() for fold in (0, 1)]
[moment(2021, 3, 28, 2, 30, fold=fold).astimezone() for fold in (0, 1)]
[moment.fromtimestamp(stamp) for stamp in (1635640200, 1635643800, 0.0000005, 0.0000015, -0.5)]
moment(2021, 6, 1, tzinfo=UTC).astimezone(Summer()), moment(2021, 6, 1, tzinfo=Summer()).strftime("%Z %z %")
moment(2021, 6, 1, 2, tzinfo=Summer()) == moment(2021, 6, 1, tzinfo=UTC), moment(2021, 1, 1, 1, tzinfo=Summer()) == moment(2021, 1, 1, tzinfo=UTC)
len({moment(2021, 1, 1, 1, tzinfo=Summer()), moment(2021, 1, 1, tzinfo=UTC), moment(2021, 1, 1), date(2021, 1, 1)})
time(1, 2, tzinfo=Summer(), fold=1), time(1, 2, 3, 4000, UTC).isoformat("milliseconds"), time(1, tzinfo=Summer()) == time(tzinfo=UTC)
moment(2021, 1, 1, tzinfo=UTC, fold=1), timezone.min, str(timezone(timedelta(hours=5, minutes=30))), timedelta.max, timedelta()
Stamp(2021, 1, 1) + timedelta(1), Stamp.fromordinal(5), copy.replace(Stamp(2021, 1, 1), fold=1)
[pickle.loads(pickle.dumps(moment(2021, 1, 1, 2, 3, 4, 5, UTC, fold=1), protocol)) for protocol in (0, 4)]
pickle.dumps([date.max, time.max, timedelta.min, moment.min, date.max.isocalendar()], 2)
moment.strptime("1 Feb 2021 +0100", "%d %b %Y %z"), date.strptime("2021", "%Y"), moment.now() - moment.today() < timedelta(1)
date(b"\xff\xff\x0c\xff").isoformat(), time(b"\x17\xff\xff\xff\xff\xff").isoformat()
date(2021, 2, 29)
date(0, 1, 1)
date(2021, 1)
date.max + timedelta(1)
date.min < moment.max
date.fromisocalendar(2021, 53, 1)
time(24)
time(fold=2)
time.fromisoformat("24:01")
time.fromisoformat("10:3")
time(tzinfo=1)
time() < time(tzinfo=UTC)
time(tzinfo=Wrong(1)).utcoffset()
time(tzinfo=Wrong(1)).tzname()
time(tzinfo=tzinfo()).dst()
timezone(timedelta(1))
timedelta(10**9)
timedelta("1")
timedelta(1) // 0
moment.min - moment.now(UTC)
moment.fromtimestamp(1e18)
moment.min.isoformat(timespec="days")
UTC.fromutc(moment.min)
setattr(date.min, "year", 2)
""",
    **globals(),
)
