from _check import show


def chain(source):
    try:
        exec(source)
    except Exception as error:
        print(repr(error), repr(error.__cause__), repr(error.__context__), error.__suppress_context__)


chain("raise KeyError")
chain("raise KeyError(1) from ValueError")
for clause in "raise KeyError", "raise KeyError from None", "raise KeyError from e", "raise", "raise e":
    chain(f"try: 1 / 0\nexcept Exception as e: {clause}")
chain("try: 1 / 0\nfinally: [][0]")
try:
    raise KeyError
except KeyError as error:
    print(ValueError().with_traceback(error.__traceback__).__traceback__.tb_lineno)
for source in ["raise", "raise 1", "raise int", "raise KeyError from 1", "try: 1 / 0\nexcept 1: pass"]:
    show(source)
