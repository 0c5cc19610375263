"""Counts the false alarms and the catches of `hotloop bench --baseline` on this machine.

    python3 tools/alarm_rates.py target/release/hotloop

All the baselines are saved first, so that the machine has minutes to drift before each is compared with the same
script, and with one that does 30% more work.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

SCRIPT = """\
def count_words(turns):
    counts = {{}}
    for turn in range(turns):
        word = "w" + str(turn * 7919 % 5003)
        counts[word] = counts.get(word, 0) + len(word)
    return sum(counts.values())

print(count_words({turns}))
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("hotloop", type=Path)
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--turns", type=int, default=2_000_000, help="of the script's loop")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "words.py")

        def raises_alarm(work: float, option: str, trial: int) -> bool:
            script.write_text(SCRIPT.format(turns=round(options.turns * work)))
            command = [options.hotloop.resolve(), "bench", option, f"{trial}.json", script]
            run = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=False)
            if run.returncode not in (0, 1):
                raise SystemExit(run.returncode)
            print(f"{work:.1f} {run.stdout.splitlines()[1]}", flush=True)
            return run.returncode == 1

        trials = range(options.trials)
        for trial in trials:
            raises_alarm(1, "--save", trial)
        alarms = [[raises_alarm(work, "--baseline", trial) for work in (1, 1.3)] for trial in trials]
    false, caught = map(sum, zip(*alarms, strict=True))
    print(f"False alarms: {false} of {options.trials}. Slowdowns caught: {caught} of {options.trials}.")


if __name__ == "__main__":
    main()
