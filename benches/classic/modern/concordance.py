"""Counting words: the functions of `string`, has_key, and sorting with a comparison function."""

from functools import cmp_to_key

SYLLABLES = "ka lo mi ne su ta ri po VE Du".split()


def make_lines(count):
    seed, lines = 1, []
    for i in range(count):
        words = []
        for j in range(10):
            seed = (seed * 1103515245 + 12345) % 2147483648
            word, rest = "", seed // 65536
            while rest > 3:
                word, rest = word + SYLLABLES[rest % 10], rest // 10
            words.append(word)
        lines.append(" ".join(words))
    return lines


def cmp(left, right):
    return (left > right) - (left < right)


def by_count(one, other):
    (word, count), (other_word, other_count) = one, other
    return cmp(other_count, count) or cmp(word, other_word)


def main():
    lines = make_lines(40000)
    for turn in range(6):
        counts = {}
        for line in lines[turn:]:
            for word in line.lower().split():
                if word in counts:
                    counts[word] = counts[word] + 1
                else:
                    counts[word] = 1
        ranking = list(counts.items())
        ranking.sort(key=cmp_to_key(by_count))
        report = []
        for word, count in ranking:
            report.append("%-12s %5d" % (word, count))
        print(len(report), report[0], report[-1])


main()
