"""Uses pools, queues, pipes and shared memory under the start method that is named."""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing.shared_memory import SharedMemory


def crunch(n):
    total = 0
    for i in range(n):
        total += i * i % 7
    return total


def cooperate(counter, results, connection, name):
    with counter.get_lock():
        counter.value += 1
    memory = SharedMemory(name)
    memory.buf[0] += 1
    memory.close()
    results.put(connection.recv() * 2)


def main(method):
    context = multiprocessing.get_context(method)
    with context.Pool(2) as pool:
        print(pool.map(crunch, [10, 1000]))
    with ProcessPoolExecutor(1, context) as executor:
        print(repr(executor.submit(crunch, "ten").exception()))

    counter, results, (near, far) = context.Value("i", 41), context.Queue(), context.Pipe()
    memory = SharedMemory(create=True, size=1)
    child = context.Process(target=cooperate, args=(counter, results, far, memory.name))
    child.start()
    near.send("ab")
    print(results.get(), child.join(), child.exitcode, counter.value, memory.buf[0])
    memory.close()
    memory.unlink()


if __name__ == "__main__":
    main(sys.argv[1])
