import contextvars
import queue
import threading

local, variable = threading.local(), contextvars.ContextVar("variable", default="unset")
local.name = "main"
variable.set("main")
jobs, results, lock = queue.SimpleQueue(), [], threading.Lock()


def work():
    inherited = hasattr(local, "name"), variable.get()
    while (job := jobs.get()) is not None:
        with lock:
            results.append((sum(range(job)), *inherited))


workers = [threading.Thread(target=work) for _ in range(3)]
for worker in workers:
    worker.start()
for job in 10, 100, 1000, 10000, None, None, None:
    jobs.put(job)
for worker in workers:
    worker.join()
print(sorted(results), local.name, lock.acquire(), lock.acquire(timeout=0.01))
threading.Timer(0.01, print, ["after the main thread"]).start()
