"""Writes the expected output of the script tests, by running them on this Python.

    python3.14 tools/expect.py [SCRIPT_OR_FOLDER ...]

The scripts in `classic/` are run on the `python2.7` that is on the PATH.
"""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent / "tests" / "scripts"


def scripts(path: Path) -> list[Path]:
    if path.name.startswith("_"):
        return []
    if path.is_dir():
        return [script for child in sorted(path.iterdir()) for script in scripts(child)]
    return [path] if path.suffix == ".py" else []


def main() -> None:
    if sys.implementation.name != "cpython" or sys.version_info[:2] != (3, 14):
        sys.exit("expect: run this with CPython 3.14, the reference")
    failed = False
    for path in [Path(argument) for argument in sys.argv[1:]] or [ROOT]:
        for script in scripts(path):
            command = ["python2.7" if script.resolve().parent.name == "classic" else sys.executable, "-B", script.name]
            run = subprocess.run(command, cwd=script.parent, stdin=subprocess.DEVNULL, capture_output=True, check=False)
            if run.returncode == 0:
                script.with_suffix(".out").write_bytes(run.stdout)
            else:
                failed = True
                print(f"{script} failed:\n{run.stderr.decode(errors='replace')}", file=sys.stderr)
    sys.exit(failed)


if __name__ == "__main__":
    main()
