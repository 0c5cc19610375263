import io
import pickle

from _check import attempt


class Meddler:
    def __reduce__(self):
        attempt(pickler.dump, 1)
        attempt(pickler.__init__, io.BytesIO())
        return meddle, ()


def meddle():
    attempt(unpickler.load)
    attempt(unpickler.__init__, io.BytesIO())
    return "loaded"


file = io.BytesIO()
pickler = pickle.Pickler(file)
pickler.dump([Meddler()])
unpickler = pickle.Unpickler(io.BytesIO(file.getvalue()))
print(unpickler.load())


def frame(size):
    return pickle.FRAME + size.to_bytes(8, "little")


for body in [frame(3) + b"C\x04word.", frame(12) + b"N" + frame(0) + b"NN.", frame(1) + b"N" + frame(1) + b"."]:
    try:
        print(pickle.loads(b"\x80\x04" + body))
    except pickle.UnpicklingError:
        print("refused")
