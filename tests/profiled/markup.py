# </script><script>document.title = "taken"</script> <!-- <img src=x onerror="document.title='taken'">
MARKUP = "<img src=x onerror=\"document.title='taken'\"> &amp; ]]> {data} \u2028"


class Stored:
    def __init__(self, value):
        self.value = value


def inner(kept, turn):
    kept[turn & 7] = Stored(turn)  # <b>bold</b> </pre></code>


def outer(turns):
    kept = [None] * 8
    for turn in range(turns):
        inner(kept, turn)


def other(turns):
    return sum(len(str(turn)) for turn in range(turns))


Stored.__name__ = MARKUP
inner.__code__ = inner.__code__.replace(co_name=MARKUP, co_qualname=MARKUP)
outer(20_000_000)
other(1_000_000)
