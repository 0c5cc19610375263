from _check import attempt


class Pause:
    def __await__(self):
        return (yield "paused")


def run(awaitable):
    try:
        while True:
            print(awaitable.send(None))
    except StopIteration as stop:
        return stop.value


async def numbers():
    try:
        received = yield 1
        await Pause()
        try:
            yield received
        except KeyError:
            yield "caught"
    finally:
        await Pause()
        print("cleaned up")


async def collect():
    return [n async for n in numbers()], [n async for n in (await Pause() async for _ in numbers())]


g = numbers()
for awaitable in g.asend(None), g.asend("sent"), g.athrow(KeyError), g.aclose(), g.__anext__():
    attempt(run, awaitable)
attempt(run, awaitable)
attempt(run, collect())
