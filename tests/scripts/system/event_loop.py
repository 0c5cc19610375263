import asyncio
import socket


async def main():
    ends = socket.socketpair()
    (reader, near), (_, far) = [await asyncio.open_connection(sock=end) for end in ends]
    async with asyncio.TaskGroup() as group:
        line = group.create_task(reader.readline())
        await asyncio.sleep(0.001)
        far.write(b"hello\n")
    try:
        await asyncio.wait_for(reader.read(1), 0.01)
    except TimeoutError:
        print(line.result(), "then silence")
    near.close()
    far.close()


asyncio.run(main())
