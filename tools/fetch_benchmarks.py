"""Fetches pyperformance with pip, and writes a script for each chosen benchmark that `hotloop bench` can time.

    python3 tools/fetch_benchmarks.py
    target/release/hotloop bench target/benches/kernels target/benches/library

Each script runs the unmodified benchmark a fixed number of times, under the stand-in for pyperf in benches/_harness.
"""

import argparse
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OUTPUT = ROOT / "target" / "benches"
PACKAGES = OUTPUT / "_packages"

# pyperformance's folder[:benchmark] and loops; CPython takes about three seconds on each.
SUITES = {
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

# The script's own folder leaves the search path, or `float.py` and its like could shadow a module.
SCRIPT = """\
import sys

__file__ = {source!r}
sys.argv, sys.path[:1], sys.dont_write_bytecode = [__file__, {name!r}, "{loops}"], {search_path!r}, True
with open(__file__, "rb") as source:
    program = compile(source.read(), __file__, "exec")
exec(program)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the loops")
    scale = parser.parse_args().scale
    if not PACKAGES.exists():
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", str(PACKAGES)]
        subprocess.run([*install, "pyperformance==1.14.0", "pyaes==1.6.1"], check=True)
    for suite, benchmarks in SUITES.items():
        (OUTPUT / suite).mkdir(exist_ok=True)
        for key, loops in benchmarks.items():
            folder, name = key.split(":")[0], key.split(":")[-1]
            source = PACKAGES / "pyperformance/data-files/benchmarks" / f"bm_{folder}" / "run_benchmark.py"
            search_path = [str(source.parent), str(ROOT / "benches" / "_harness"), str(PACKAGES)]
            scaled = max(1, round(loops * scale))
            script = SCRIPT.format(source=str(source), name=name, loops=scaled, search_path=search_path)
            (OUTPUT / suite / f"{name}.py").write_text(script)


if __name__ == "__main__":
    main()
