"""asyncio from end to end: a TCP service on loopback, a subprocess, threads, processes and a signal."""

import asyncio
import os
import signal
import sys
from concurrent.futures import ProcessPoolExecutor


async def shout(reader, writer):
    async for line in reader:
        writer.writelines([line.upper().strip(), b"!\n"])
        await writer.drain()
    writer.close()


async def ask(port, word):
    reader, writer = await asyncio.open_connection("127.0.0.1", port, limit=1 << 22)
    writer.write(word + b"\n")
    answer = await reader.readline()
    writer.close()
    await writer.wait_closed()
    return answer[-4:], len(answer)


async def main():
    loop = asyncio.get_running_loop()
    async with await asyncio.start_server(shout, "127.0.0.1", 0, limit=1 << 22) as server:
        port = server.sockets[0].getsockname()[1]
        print(await asyncio.gather(ask(port, b"one"), ask(port, b"long" * 300_000)))

    pipes = {"stdin": asyncio.subprocess.PIPE, "stdout": asyncio.subprocess.PIPE}
    child = await asyncio.create_subprocess_exec(sys.executable, "-c", "print(input()[::-1]); exit(4)", **pipes)
    print((await child.communicate(b"abc\n"))[0], child.returncode)

    with ProcessPoolExecutor(1) as pool:
        print(await asyncio.gather(asyncio.to_thread(pow, 2, 5), loop.run_in_executor(pool, pow, 2, 6)))

    signalled = asyncio.Event()
    loop.add_signal_handler(signal.SIGUSR1, signalled.set)
    os.kill(os.getpid(), signal.SIGUSR1)
    print(await asyncio.wait_for(signalled.wait(), 60))


if __name__ == "__main__":
    asyncio.run(main())
