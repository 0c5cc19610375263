"""The functions of `os` for those who work close to the kernel."""

import os
import pickle
import stat
import tempfile
import time

from _check import show_each

with tempfile.TemporaryDirectory() as folder:
    show_each(
        r"""
source, target = (os.open(f"{folder}/{name}", os.O_RDWR | os.O_CREAT) for name in "ab")
os.pwritev(source, [b"one ", bytearray(b"two three")], 2)
os.preadv(source, rooms := [bytearray(4), bytearray(3)], 2), rooms
os.copy_file_range(source, target, 3, offset_src=6), os.pread(target, 9, 0)
os.copy_file_range(source, target, -1)
near, far = os.pipe()
os.splice(source, far, 5, offset_src=10), os.read(near, 9)
os.mknod(f"{folder}/pipe", stat.S_IFIFO | 0o600)
stat.S_ISFIFO(os.stat(f"{folder}/pipe").st_mode)
master = os.posix_openpt(os.O_RDWR)
os.grantpt(master), os.unlockpt(master), os.ptsname(master).startswith("/dev/pts/"), os.get_inheritable(master)
timer = os.timerfd_create(time.CLOCK_MONOTONIC)
os.timerfd_settime(timer, initial=900, interval=1.5), os.timerfd_gettime(timer)[1]
os.timerfd_settime_ns(timer, initial=1)[1], int.from_bytes(os.read(timer, 8), "little")
os.timerfd_settime(timer, initial=-1)
os.sched_get_priority_min(os.SCHED_FIFO), os.sched_get_priority_max(os.SCHED_FIFO)
pickle.loads(pickle.dumps(os.sched_param(7))), os.sched_param(sched_priority=7).sched_priority
os.sched_setparam(0, os.sched_getparam(0))
os.sched_setparam(0, (0,))
os.unshare(0)
os.setns(source)
""",
        **globals(),
    )
