from _check import show_each

show_each(r"""
import collections, io, pickle
sample = [None, True, -1, 300, 2**31, -2**127, 1.5, "é\n", b"\xff", bytearray(b"a"), (), (1,), {1: {2}}, frozenset([3]), range(2), 1j, len]
[pickle.loads(pickle.dumps(sample, protocol)) == sample for protocol in range(6)]
pickle.dumps(sample[:12], 0), pickle.dumps(sample, 2), pickle.dumps(collections.OrderedDict(a=[1, 2]))
loop = ([],); loop[0].append(loop)
[pickle.loads(pickle.dumps(loop, protocol)) for protocol in range(6)]
file = io.BytesIO(); large = [str(number) for number in range(15000)] + [bytes(70000)]; pickle.dump(large, file); pickle.dump(1, file)
file.tell(), file.seek(0), pickle.load(file) == large, pickle.load(file)
pickle.load(file)
pickle.loads(pickle.dumps("text")[:-3])
pickle.loads(b"\xff")
pickle.dumps(number for number in ())
buffers = []; data = pickle.dumps(pickle.PickleBuffer(bytearray(b"ab")), buffer_callback=buffers.append)
bytes(pickle.loads(data, buffers=buffers))
""")
