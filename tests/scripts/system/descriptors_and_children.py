import _multiprocessing
import _socket
import array
import os
import select

from _check import attempt

reader, writer = os.pipe()
with select.epoll() as epoll:
    epoll.register(reader, select.EPOLLIN)
    print(epoll.poll(0.001))
    attempt(epoll.register, reader)

    # The writing end goes through a socket, and on to a child.
    left, right = _socket.socketpair()
    left.sendmsg([b"ab", b"c"], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, array.array("i", [writer]))])
    data, [(_, kind, payload)], flags, address = right.recvmsg(10, _socket.CMSG_SPACE(4))
    print(data, kind == _socket.SCM_RIGHTS, flags, address)
    actions = [(os.POSIX_SPAWN_DUP2, array.array("i", payload)[0], 1)]
    child = os.posix_spawn("/bin/sh", ["sh", "-c", "echo $WORD; exit 3"], {"WORD": "hello"}, file_actions=actions)
    print(epoll.poll() == [(reader, select.EPOLLIN)], os.read(reader, 10))
attempt(epoll.poll)

print(os.waitid(os.P_PID, child, os.WEXITED | os.WNOWAIT).si_status)
waited, status, usage = os.wait4(child, 0)
print(waited == child, os.waitstatus_to_exitcode(status), usage.ru_maxrss > 0)
attempt(os.posix_spawnp, "/no/such", ["x"], None)

semaphore = _multiprocessing.SemLock(1, 1, 1, f"/hotloop-test-{os.getpid()}", True)
print(semaphore.acquire(), semaphore.acquire(False), semaphore.acquire(timeout=0.001), semaphore._is_zero())
semaphore.release()
attempt(semaphore.release)

counter = os.eventfd(2)
os.eventfd_write(counter, 3)
parts = bytearray(1), bytearray(4)
os.write(writer, b"xyz")
print(os.eventfd_read(counter), os.readv(reader, parts), parts, os.fpathconf(reader, "PC_PIPE_BUF"))
print(os.getresuid()[1] == os.geteuid(), _socket.if_indextoname(_socket.if_nametoindex("lo")), len(os.getrandom(5)))
attempt(os.confstr, "CS_NO_SUCH")
