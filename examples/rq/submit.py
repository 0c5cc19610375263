"""Counts the primes below a limit, in slices that RQ workers share: `hotloop submit.py REDIS_URL [LIMIT]`."""

import sys
import time
from collections import Counter
from collections.abc import Callable

import cloudpickle
import jobs
from redis import Redis
from rq import Queue

SLICES = 8


def prime_counter(width: int) -> Callable[[int], int]:
    """The workers have never seen this code. cloudpickle sends it, with the variables that it closes over."""

    def is_prime(n: int) -> bool:
        divisor = 2
        while divisor * divisor <= n:
            if n % divisor == 0:
                return False
            divisor += 1
        return n > 1

    return lambda index: sum(is_prime(n) for n in range(index * width, (index + 1) * width))


def main(url: str, limit: str = "4000000") -> None:
    width = int(limit) // SLICES
    queue, payload = Queue(connection=Redis.from_url(url)), cloudpickle.dumps(prime_counter(width))
    total, workers = 0, Counter[str]()
    for job in [queue.enqueue(jobs.run_pickled, payload, index) for index in range(SLICES)]:
        while (result := job.latest_result()) is None:
            time.sleep(0.05)
        if result.exc_string:
            sys.exit(result.exc_string)
        count, worker = result.return_value
        total += count
        workers[worker] += 1
    print(f"{total} primes below {width * SLICES}")
    for worker, done in workers.items():
        print(f"{worker} did {done} of {SLICES} jobs")


if __name__ == "__main__":
    main(*sys.argv[1:])
