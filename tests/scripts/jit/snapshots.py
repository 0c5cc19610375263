# What is left of the frames when compiled code is left, or looked at.
import sys


def rotate():
    a, b, c = 1, 2.0, "3"
    for _ in range(3001):
        a, b, c = b, c, a
    return a, b, c


print(rotate())


def deleted():
    for turn in range(3000):
        value = turn
        if turn >= 2900:
            del value
        try:
            value
        except UnboundLocalError:
            return turn


print(deleted())


def peek(turn):
    if turn == 2900:
        caller = sys._getframe(1)
        return caller.f_code.co_name, caller.f_lineno, dict(caller.f_locals), caller.f_back.f_locals["unused"]


def between(turn):
    never_read = (turn, turn * 0.5)
    return peek(turn)


def watched():
    for turn in range(3000):
        unused = [turn]
        if seen := between(turn):
            return seen


print(watched())


def poke(turn):
    if turn == 2900:
        sys._getframe(1).f_locals["total"] = 0.5


def poked():
    total = 0
    for turn in range(3000):
        poke(turn)
        total += 1
    return total


print(poked())


def closures():
    made = []
    for turn in range(3000):
        square = turn * turn
        if turn % 1000 == 999:
            made.append(lambda: square)
    return [function() for function in made]


print(closures())


def failing():
    for turn in range(3000):
        doubled = turn * 2
        1 / (2900 - turn)


try:
    failing()
except ZeroDivisionError as error:
    print(error.__traceback__.tb_next.tb_frame.f_locals)
