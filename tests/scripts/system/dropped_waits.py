"""A dropped object holds up no wait, and keeps no lock or address."""
import fcntl
import os
import queue
import select
import selectors
import socket
import subprocess
import sys
import tempfile
import threading
import time

folder = tempfile.TemporaryDirectory()
path = os.path.join(folder.name, "job.lock")


def locked_step(flags):
    file = open(path, "a+")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | flags)
    except BlockingIOError:
        return "still locked"
    return "ran"


print(locked_step(fcntl.LOCK_NB), locked_step(fcntl.LOCK_NB), locked_step(0))
holder = open(path)
fcntl.flock(holder, fcntl.LOCK_EX)
print(locked_step(fcntl.LOCK_NB))
del holder
print(locked_step(fcntl.LOCK_NB))

reader, writer = os.pipe()
os.fdopen(writer, "w").write("hello")
print(select.select([reader], [], [], 20)[0] == [reader], os.read(reader, 10), os.read(reader, 10))
reader, writer = os.pipe()
os.fdopen(writer, "w").write("to the end")
print(os.fdopen(reader).read())
reader, writer = os.pipe()
os.fdopen(writer, "w").write("epoll")
with selectors.EpollSelector() as selector:
    selector.register(reader, selectors.EVENT_READ)
    print(len(selector.select(20)), os.read(reader, 10))

child = subprocess.Popen([sys.executable, "-c", "import sys; sys.exit(len(sys.stdin.read()))"], stdin=subprocess.PIPE)
child.stdin.write(b"abc")
child.stdin = None
print(child.wait())

near, far = socket.socketpair()
far.send(b"last words")
del far
print(near.recv(20), near.recv(20))


def listen(port):
    server = socket.socket()
    server.bind(("127.0.0.1", port))
    server.listen()
    return server.getsockname()[1]


port = listen(0)
print(listen(port) == port)

lock = threading.Lock()


def rows():
    with lock:
        yield from range(10)


def first():
    kept = rows()
    return next(kept)


print(first(), first(), lock.acquire(blocking=False))


class Messenger:
    def __del__(self):
        messages.put("gone")


def drop_later(held):
    time.sleep(0.1)
    held.clear()


messages = queue.SimpleQueue()
Messenger()
print(messages.get())
threading.Thread(target=drop_later, args=([Messenger()],)).start()
print(messages.get())
folder.cleanup()
