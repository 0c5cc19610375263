from _check import attempt, show


class Ready:
    def __init__(self, value):
        self.value = value

    def __await__(self):
        return self.value
        yield

    async def __aenter__(self):
        return await self

    async def __aexit__(self, kind, error, traceback):
        print("exit", kind)
        return True


async def main():
    async with Ready(2) as two:
        await two
    return -await Ready(two) ** 2


coroutine = main()
attempt(coroutine.send, None)
attempt(coroutine.send, None)
for source in ["await x", "def f(): await x", "def f():\n async with x: pass", "async def f(): lambda: await x"]:
    show(source)
