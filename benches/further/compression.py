"""LZW over bytes, then a Huffman code over its output."""
import heapq
from collections import Counter


def compress(data):
    table, word, codes = {bytes([byte]): byte for byte in range(256)}, b"", []
    for byte in data:
        longer = word + bytes([byte])
        if longer in table:
            word = longer
        else:
            codes.append(table[word])
            if len(table) < 4096:
                table[longer] = len(table)
            word = bytes([byte])
    return [*codes, table[word]]


def huffman(symbols):
    heap = [(count, [symbol]) for symbol, count in Counter(symbols).items()]
    heapq.heapify(heap)
    codes = dict.fromkeys(symbols, "")
    while len(heap) > 1:
        (fewer, left), (more, right) = heapq.heappop(heap), heapq.heappop(heap)
        for bit, group in (("0", left), ("1", right)):
            for symbol in group:
                codes[symbol] = bit + codes[symbol]
        heapq.heappush(heap, (fewer + more, left + right))
    return "".join(codes[symbol] for symbol in symbols)


WORDS = "the quick brown fox jumps over a lazy dog while seven wizards quietly box".split()
text = " ".join(WORDS[i * i // 7 % len(WORDS)] + str(i % 11) for i in range(700_000)).encode()
print(len(text), len(huffman(compress(text))) // 8)
