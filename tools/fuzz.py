"""Checks on generated programs that the JIT changes nothing, and shrinks a program that shows otherwise.

    hotloop tools/fuzz.py target/release/hotloop --count 1000 [--seed 1] [--reference python3.14]

Each program runs with the JIT off, on, eager, and eager with guards failing at random and frequent collections.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from fuzz_programs import PRELUDE, generate

MODES: dict[str, dict[str, str]] = {
    "on": {"HOTLOOP_JIT": "on"},
    "eager": {"HOTLOOP_JIT": "eager"},
    "stressed": {"HOTLOOP_JIT": "eager", "HOTLOOP_GUARD_STRESS": "300", "HOTLOOP_GC_STRESS": "50"},
}
TIME_LIMIT = 60

Outcome = tuple[int | str, bytes]


class Fuzzer:
    def __init__(self, runtime: str, reference: str | None, folder: Path) -> None:
        self.runtime, self.reference = runtime, reference
        self.script, self.statistics = folder / "program.py", folder / "statistics.json"

    def run(self, command: list[str], variables: dict[str, str]) -> Outcome:
        try:
            done = subprocess.run(
                [*command, str(self.script)], env=os.environ | variables, capture_output=True, timeout=TIME_LIMIT
            )
        except subprocess.TimeoutExpired:
            return "time-out", b""
        return done.returncode, done.stdout

    def run_mode(self, mode: str) -> Outcome:
        if mode == "reference" and self.reference:
            return self.run([self.reference], {})
        return self.run([self.runtime, f"--jit-stats={self.statistics}"], MODES[mode])

    def disagreement(self, source: str, modes: list[str]) -> str | None:
        """The first mode that does not do what the interpreter does."""
        self.script.write_text(source)
        expected = self.run([self.runtime], {"HOTLOOP_JIT": "off"})
        return next((mode for mode in modes if self.run_mode(mode) != expected), None)

    def shrink(self, source: str, mode: str) -> str:
        """Drops each statement, with its block, that the disagreement does not need."""
        lines = source.removeprefix(PRELUDE).splitlines()
        for start in reversed(range(len(lines))):
            after = range(start + 1, len(lines))
            end = next((end for end in after if depth(lines[end]) <= depth(lines[start])), len(lines))
            for filler in ([], [" " * depth(lines[start]) + "pass"]):
                shorter = lines[:start] + filler + lines[end:]
                if shorter != lines and self.disagreement(PRELUDE + "\n".join(shorter), [mode]):
                    lines = shorter
                    break
        return PRELUDE + "\n".join(lines) + "\n"


def depth(line: str) -> int:
    return len(line) - len(line.lstrip())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("runtime", help="the hotloop executable")
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1, help="of the first program")
    parser.add_argument("--reference", help="a CPython 3.14 to compare with too")
    parser.add_argument("--keep", type=Path, default=Path(), help="the folder for programs that fail")
    options = parser.parse_args()

    modes = ["reference"] * bool(options.reference) + ["on", "stressed", "eager"]
    failed = compiled = deoptimised = 0
    with tempfile.TemporaryDirectory() as folder:
        fuzzer = Fuzzer(options.runtime, options.reference, Path(folder))
        for seed in range(options.seed, options.seed + options.count):
            if mode := fuzzer.disagreement(generate(seed), modes):
                failed += 1
                path = options.keep / f"fuzz_{seed}.py"
                path.write_text(fuzzer.shrink(generate(seed), mode))
                print(f"seed {seed} differs when {mode}: {path}", flush=True)
                continue
            counts = json.loads(fuzzer.statistics.read_text())
            compiled += counts["regions"] > 0
            deoptimised += counts["deopts"] > 0
    print(f"{options.count} programs: {compiled} reached compiled code, {deoptimised} deoptimised, {failed} differed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
