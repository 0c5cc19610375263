"""Helpers that the scripts share; each topic links to it."""


def show(source, **names):
    """Prints what an expression gives, or the error that it or a statement raises."""
    try:
        try:
            code = compile(source, "<test>", "eval")
        except SyntaxError:
            code = compile(source, "<test>", "exec")
        print(repr(source), "->", repr(eval(code, names)))
    except SyntaxError as error:
        print(repr(source), "->", type(error).__name__, error.msg, error.lineno, error.offset)
    except BaseException as error:
        print(repr(source), "->", type(error).__name__, error)


def note(value):
    """Shows when an operand is evaluated."""
    print("evaluated", value)
    return value


def attempt(function, *args, **keywords):
    try:
        print(repr(function(*args, **keywords)))
    except BaseException as error:
        print(type(error).__name__, error)


def show_each(lines, **names):
    """Shows each line. They share their variables."""
    for line in lines.strip().splitlines():
        try:
            code = compile(line, "<test>", "eval")
        except SyntaxError:
            code = compile(line, "<test>", "exec")
        try:
            print(line, "->", ascii(eval(code, names)))
        except BaseException as error:
            print(line, "->", type(error).__name__, ascii(str(error))[1:-1])


def run(body, turns=900):
    """The sum of `body(turn)` over enough turns to be compiled, or how far that got and the error."""
    total = 0
    try:
        for turn in range(turns):
            total += body(turn)
    except Exception as error:
        return turn, total, type(error).__name__, str(error)
    return total
