import cProfile


def fib(n):
    return n if n < 2 else fib(n - 1) + fib(n - 2)


def work():
    return [].append(abs(fib(5)))


profiler = cProfile.Profile()
profiler.runcall(work)
profiler.create_stats()
for (_, _, name), (outermost, calls, own_time, whole_time, callers) in sorted(profiler.stats.items()):
    if "disable" not in name and "profile" not in name:
        print(name, outermost, calls, 0 <= own_time <= whole_time + 1e-9, sorted((c[2], n[0]) for c, n in callers.items()))
