"""Checks on real programs that the JIT changes nothing, while it checks itself and is under stress.

    hotloop tools/real_code.py target/release/hotloop SCRIPT_OR_FOLDER ...

Each script must print the same as it does with the JIT off, and must succeed.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

COMMON = {"HOTLOOP_JIT_CHECK": "1", "PYTHONHASHSEED": "0"}
MODES = {
    "the default mode": {"HOTLOOP_JIT": "on"},
    "stress": {"HOTLOOP_JIT": "eager", "HOTLOOP_GUARD_STRESS": "3000", "HOTLOOP_GC_STRESS": "50000"},
}


def run(runtime: str, script: Path, variables: dict[str, str]) -> subprocess.CompletedProcess[str]:
    environment = os.environ | COMMON | variables
    return subprocess.run([runtime, script], env=environment, capture_output=True, text=True, check=False)


def passes(runtime: str, script: Path) -> bool:
    expected = run(runtime, script, {"HOTLOOP_JIT": "off"})
    for mode, variables in MODES.items():
        outcome = run(runtime, script, variables)
        if outcome.returncode != 0 or outcome.stdout != expected.stdout:
            print(f"{script} differs in {mode}, with status {outcome.returncode}\n{outcome.stderr[-2000:]}", flush=True)
            return False
    return True


def main() -> int:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    runtime, paths = sys.argv[1], map(Path, sys.argv[2:])
    scripts = [script for path in paths for script in (sorted(path.glob("*.py")) if path.is_dir() else [path])]
    with ThreadPoolExecutor(2) as pool:
        passed = sum(pool.map(lambda script: passes(runtime, script), scripts))
    print(f"{passed} of {len(scripts)} scripts are unchanged")
    return 0 if scripts and passed == len(scripts) else 1


if __name__ == "__main__":
    sys.exit(main())
