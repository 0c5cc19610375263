import os
import signal
import subprocess
import sys

from _check import attempt

child = [sys.executable, "-c", "import os, sys; print(input().upper(), os.environ['X'], os.getcwd()); sys.exit(3)"]
done = subprocess.run(child, input="in\n", env={"X": "1"}, cwd="/", capture_output=True, text=True)
print(done.stdout, done.returncode, flush=True)
attempt(subprocess.run, ["/no/such/program"])

sys.stdout.flush()
if (process := os.fork()) == 0:
    os._exit(7)
print(os.waitstatus_to_exitcode(os.waitpid(process, 0)[1]))

signal.signal(signal.SIGUSR1, lambda number, frame: print(signal.Signals(number).name))
signal.raise_signal(signal.SIGUSR1)
signal.signal(signal.SIGINT, signal.default_int_handler)
attempt(signal.raise_signal, signal.SIGINT)
