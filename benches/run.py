"""Times a runtime beside its peers, whole process, warm-up included.

    python3 benches/run.py target/release/hotloop --peer cpython=python3.14 --peer pypy=pypy3
    python3 benches/run.py 'target/release/hotloop --jit=off' --peer cpython=python3.14 --suite kernels

The suites `kernels` and `library` come from pyperformance, which pip fetches into target/benches on first use.
Speed is the peer's time over the runtime's. A run fails if it prints something other than the first peer prints.
"""

import argparse
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from chart import speed_chart

HERE = Path(__file__).resolve().parent
PACKAGES = HERE.parent / "target" / "benches"

# pyperformance's folder[:benchmark] and loops; CPython takes about three seconds on each.
PYPERFORMANCE = {
    "kernels": {
        "nbody": 32, "fannkuch": 9, "spectral_norm": 22, "float": 31, "nqueens": 43, "chaos": 62, "raytrace": 9,
        "richards": 92, "richards_super": 79, "deltablue": 1200, "go": 31, "hexiom": 690, "meteor_contest": 35,
        "pidigits": 17, "crypto_pyaes": 40, "barnes_hut:quadtree_nbody": 4, "scimark:scimark_fft": 12,
        "scimark:scimark_lu": 40, "scimark:scimark_monte_carlo": 64, "scimark:scimark_sor": 32,
        "scimark:scimark_sparse_mat_mult": 760, "coroutines": 170,
    },
    "library": {
        "pyflate": 6, "generators": 88, "comprehensions": 220_000, "mdp": 2, "bpe_tokeniser": 1, "json_dumps": 360,
        "json_loads": 8300, "regex_dna": 18, "regex_v8": 150, "deepcopy": 11_000, "telco": 380,
    },
}  # fmt: skip
SUITES = [*PYPERFORMANCE, "programs", "further"]


@dataclass
class Run:
    seconds: float
    cpu_seconds: float
    megabytes: float
    output: bytes
    failed: bool


Row = dict[str, Run]


def benchmarks(suite: str, scale: float) -> dict[str, list[str]]:
    """Each benchmark's name and its arguments."""
    if suite not in PYPERFORMANCE:
        return {script.stem: [str(script)] for script in sorted((HERE / suite).glob("*.py"))}
    if not PACKAGES.exists():
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", str(PACKAGES)]
        subprocess.run([*install, "pyperformance==1.14.0", "pyaes==1.6.1"], check=True)
    found = {}
    for key, loops in PYPERFORMANCE[suite].items():
        folder, name = key.split(":")[0], key.split(":")[-1]
        script = PACKAGES / "pyperformance/data-files/benchmarks" / f"bm_{folder}" / "run_benchmark.py"
        found[name] = [str(script), name, str(max(1, round(loops * scale)))]
    return found


def run(command: list[str]) -> Run:
    variables = os.environ | {"PYTHONPATH": f"{HERE / 'harness'}:{PACKAGES}", "PYTHONDONTWRITEBYTECODE": "1"}
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        child = subprocess.Popen(command, env=variables, stdout=output, stderr=subprocess.DEVNULL)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        cpu_seconds = usage.ru_utime + usage.ru_stime
        return Run(seconds, cpu_seconds, usage.ru_maxrss / 1024, output.read(), child.returncode != 0)


def measure(runtimes: dict[str, list[str]], arguments: list[str], runs: int) -> Row:
    """The median run of each runtime. They take turns, so that drift hits all alike."""
    rounds = [{name: run(command + arguments) for name, command in runtimes.items()} for _ in range(runs)]
    row = {name: sorted((turn[name] for turn in rounds), key=lambda it: it.seconds)[runs // 2] for name in runtimes}
    own, reference = list(runtimes)[:2]
    row[own].failed = any(turn[own].failed or turn[own].output != turn[reference].output for turn in rounds)
    return row


def speeds(rows: dict[str, Row], peer: str) -> dict[str, float]:
    usable = {name: row for name, row in rows.items() if not row["hotloop"].failed and not row[peer].failed}
    return {name: row[peer].seconds / row["hotloop"].seconds for name, row in usable.items()}


def table_line(name: str, row: Row, peers: list[str]) -> str:
    own = row["hotloop"]
    cells = [name, "failed" if own.failed else f"{own.seconds:.2f}", f"{own.cpu_seconds:.2f}", f"{own.megabytes:.0f}"]
    for other in (row[peer] for peer in peers):
        cells += ["failed" if other.failed else f"{other.seconds / own.seconds:.2f}x", f"{other.megabytes:.0f}"]
    return f"| {' | '.join(cells)} |"


def summary(rows: dict[str, Row], peer: str) -> str:
    ratios = speeds(rows, peer)
    if not ratios:
        return f"Nothing ran beside {peer}."
    memory = statistics.geometric_mean(rows[name]["hotloop"].megabytes / rows[name][peer].megabytes for name in ratios)
    mean, worst = statistics.geometric_mean(ratios.values()), min(ratios.values())
    return f"Over {peer}: {mean:.2f}x (geometric mean), {worst:.2f}x at worst, in {memory:.2f} of the memory."


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("runtime", help="the command that runs a script")
    parser.add_argument("--peer", action="append", required=True, metavar="NAME=COMMAND")
    parser.add_argument("--suite", action="append", choices=SUITES)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--scale", type=float, default=1, help="multiplies pyperformance's loops")
    parser.add_argument("--chart", type=Path, help="draw the speeds over the last peer in this SVG file")
    options = parser.parse_args()

    commands = {"hotloop": options.runtime} | dict(peer.split("=", 1) for peer in options.peer)
    runtimes, peers = {name: shlex.split(command) for name, command in commands.items()}, list(commands)[1:]
    suites: dict[str, dict[str, Row]] = {}
    for suite in options.suite or SUITES:
        columns = [suite, "Wall s", "CPU s", "MB", *(text for peer in peers for text in (f"Over {peer}", f"{peer} MB"))]
        print(f"| {' | '.join(columns)} |\n| --- |{' ---: |' * (len(columns) - 1)}")
        rows = suites[suite] = {}
        for name, arguments in benchmarks(suite, options.scale).items():
            rows[name] = measure(runtimes, arguments, options.runs)
            print(table_line(name, rows[name], peers), flush=True)
        print("", *(summary(rows, peer) for peer in peers), "", sep="\n")
    if options.chart:
        groups = {suite: speeds(rows, peers[-1]) for suite, rows in suites.items()}
        options.chart.write_text(speed_chart(f"Speed over {peers[-1]}", groups))
    return int(any(row["hotloop"].failed for rows in suites.values() for row in rows.values()))


if __name__ == "__main__":
    sys.exit(main())
