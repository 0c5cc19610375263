"""Checks on generated programs that the JIT changes nothing, and shrinks a program that shows otherwise.

    hotloop tools/fuzz.py target/release/hotloop --count 1000 [--seed 1] [--reference python3.14]

Each program runs with the JIT off, and with it eager. Some also run in the default mode, or with guards failing at
random and frequent collections. The JIT checks itself throughout. At the end come the folds, passes and rules that no
program has exercised.
"""

import argparse
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from fuzzing import generate

TOOLS = Path(__file__).parent
MODES: dict[str, dict[str, str]] = {
    "off": {"HOTLOOP_JIT": "off"},
    "on": {"HOTLOOP_JIT": "on", "FUZZ_PAUSE": "0.004"},
    "eager": {"HOTLOOP_JIT": "eager"},
    "stressed": {"HOTLOOP_JIT": "eager", "HOTLOOP_GUARD_STRESS": "300", "HOTLOOP_GC_STRESS": "50"},
}
COMMON = {"HOTLOOP_JIT_CHECK": "1", "PYTHONHASHSEED": "0"}
# A mode is used for one program in this many.
INTERVALS = {"reference": 1, "stressed": 8, "on": 3, "eager": 1}
PROGRESS_INTERVAL = 5000

Outcome = tuple[int, bytes]


class Runner:
    """A process that has started up once, and forks a child for each program."""

    def __init__(self, command: list[str], variables: dict[str, str], folder: Path) -> None:
        self.output, self.errors = folder / "output.txt", folder / "errors.txt"
        self.process = subprocess.Popen(
            [*command, "-B", TOOLS / "fuzzing" / "runner.py", folder / "program.py", self.output, self.errors],
            env=os.environ | COMMON | variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            bufsize=1,
        )
        self.status = 0

    def run(self) -> Outcome:
        """How the program ended, and what it printed."""
        assert self.process.stdin and self.process.stdout
        self.process.stdin.write("\n")
        self.status = int(self.process.stdout.readline())
        return self.status, self.output.read_bytes()


class Fuzzer:
    def __init__(self, runtime: str, reference: str | None, folder: Path) -> None:
        self.script, self.statistics = folder / "program.py", folder / "statistics.json"
        command = [runtime, f"--jit-stats={self.statistics}"]
        self.runners = {mode: Runner(command, variables, folder) for mode, variables in MODES.items()}
        if reference:
            self.runners["reference"] = Runner([reference], {}, folder)
        self.idle = self.idle_statistics()
        self.exercised: set[str] = set()

    def idle_statistics(self) -> dict[str, int]:
        """What the eager runner counts for a program that does nothing, once its own loop is compiled."""
        self.script.write_text("")
        for _ in range(10):
            self.runners["eager"].run()
        counts = json.loads(self.statistics.read_text())
        return {key: counts[key] for key in ("regions", "deopts")}

    def disagreement(self, source: str, modes: list[str]) -> str | None:
        """The first mode that crashes, or does not do what the interpreter does."""
        self.script.write_text(source)
        expected = self.runners["off"].run()
        if expected[0] < 0:
            # Shrinking can make a program endless.
            return None if expected[0] == -signal.SIGVTALRM else "off"
        for mode in modes:
            if self.runners[mode].run() != expected:
                return mode
            self.exercised.update(json.loads(self.statistics.read_text()).get("exercised", []))
        return None

    def counted(self, key: str) -> bool:
        """Whether the latest program, which ran eagerly, added to this statistic."""
        return bool(json.loads(self.statistics.read_text())[key] > self.idle[key])

    def shrink(self, source: str, mode: str) -> str:
        """Drops each statement, with its block, that the disagreement does not need."""
        lines = source.splitlines()
        for start in reversed(range(len(lines))):
            after = range(start + 1, len(lines))
            end = next((end for end in after if depth(lines[end]) <= depth(lines[start])), len(lines))
            for filler in ([], [" " * depth(lines[start]) + "pass"]):
                shorter = lines[:start] + filler + lines[end:]
                if shorter != lines and self.disagreement("\n".join(shorter), [mode]):
                    lines = shorter
                    break
        return "\n".join(lines) + "\n"

    def close(self) -> None:
        for runner in self.runners.values():
            runner.process.kill()
            runner.process.communicate()


def depth(line: str) -> int:
    return len(line) - len(line.lstrip())


def all_names() -> set[str]:
    """Of the JIT's folds, passes and rules."""
    sources = (TOOLS.parent / "jit" / "src").rglob("*.rs")
    return {name for path in sources for name in re.findall(r'exercised!\("([^"]+)"\)', path.read_text())}


def fuzz(fuzzer: Fuzzer, seeds: range, keep: Path, shrinks: bool) -> int:
    """Returns how many programs differed."""
    failed = compiled = deoptimised = 0
    start = time.monotonic()
    for count, seed in enumerate(seeds, 1):
        modes = [mode for mode, interval in INTERVALS.items() if mode in fuzzer.runners and seed % interval == 0]
        if mode := fuzzer.disagreement(source := generate(seed), modes):
            failed += 1
            path, runner = keep / f"fuzz_{seed}.py", fuzzer.runners[mode]
            seconds = time.monotonic() - start
            print(f"after {seconds:.0f} s, seed {seed} differs when {mode}, with status {runner.status}: {path}")
            print(runner.errors.read_text(errors="replace"), end="", flush=True)
            path.write_text(fuzzer.shrink(source, mode) if shrinks else source)
        else:
            compiled += fuzzer.counted("regions")
            deoptimised += fuzzer.counted("deopts")
        if count % PROGRESS_INTERVAL == 0 or count == len(seeds):
            totals = f"{compiled} reached compiled code, {deoptimised} deoptimised, {failed} differed"
            print(f"{count} programs: {totals}", flush=True)
    assert fuzzer.idle_statistics() == fuzzer.idle, "the runner itself has been counted"
    names = all_names()
    print(f"exercised {len(names & fuzzer.exercised)} of {len(names)} folds, passes and rules")
    for name in sorted(names - fuzzer.exercised):
        print("  not exercised:", name)
    return failed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("runtime", help="the hotloop executable")
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1, help="of the first program")
    parser.add_argument("--reference", help="a CPython 3.14 to compare with too")
    parser.add_argument("--keep", type=Path, default=Path(), help="the folder for programs that fail")
    parser.add_argument("--no-shrink", action="store_true", help="keep those programs as they are")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        fuzzer = Fuzzer(options.runtime, options.reference, Path(folder))
        try:
            seeds = range(options.seed, options.seed + options.count)
            return 1 if fuzz(fuzzer, seeds, options.keep, not options.no_shrink) else 0
        finally:
            fuzzer.close()


if __name__ == "__main__":
    sys.exit(main())
