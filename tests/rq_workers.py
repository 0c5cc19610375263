"""Runs the RQ example with two workers and a Redis server of its own, all on loopback.

    python3 -m pip install --target target/rq -r examples/rq/requirements.txt
    PYTHONPATH=target/rq hotloop tests/rq_workers.py

It needs `redis-server` on the PATH, which is why `cargo test` does not run it and `.ci/run` does.
"""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import redis
import rq

EXAMPLE = Path(__file__).resolve().parent.parent / "examples" / "rq"
PATIENCE = 60


@contextlib.contextmanager
def running(*command, **options):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, **options) as process:
        try:
            yield
        finally:
            process.kill()


def wait_until(is_ready):
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        with contextlib.suppress(redis.ConnectionError):
            if is_ready():
                return
        time.sleep(0.05)
    raise TimeoutError


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def main():
    port = free_port()
    url = f"redis://127.0.0.1:{port}"
    connection = redis.Redis.from_url(url)
    there = {"cwd": EXAMPLE, "env": os.environ | {"PYTHONPATH": os.pathsep.join(sys.path[1:])}}
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        stack.enter_context(
            running("redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", "", cwd=folder)
        )
        wait_until(connection.ping)
        for _ in range(2):
            # Neither may take more than half of the batch, so both have to work.
            stack.enter_context(
                running(sys.executable, "-B", "-m", "rq.cli", "worker", "-u", url, "--max-jobs", "4", **there)
            )
        wait_until(lambda: rq.Worker.count(connection) == 2)
        output = subprocess.check_output(
            [sys.executable, "-B", "submit.py", url, "1000000"], text=True, timeout=PATIENCE, **there
        )
    print(output, end="")
    total, *workers = output.splitlines()
    assert total == "78498 primes below 1000000"
    assert len(workers) == 2
    assert all(line.startswith("hotloop ") and line.endswith(" did 4 of 8 jobs") for line in workers)


main()
