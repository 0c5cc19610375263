"""What the workers run. Each worker imports this module by name, so it must be on every worker's path."""

import os
import platform

import cloudpickle


def run_pickled(payload: bytes, *arguments: object) -> tuple[object, str]:
    """Calls a function that cloudpickle has packed, and says which worker did so, on which runtime."""
    result = cloudpickle.loads(payload)(*arguments)
    # RQ forks a child of the worker for each job.
    return result, f"{platform.python_implementation()} {platform.node()}:{os.getppid()}"
