"""Counting words: the functions of `string`, has_key, and sorting with a comparison function."""

import string

SYLLABLES = string.split("ka lo mi ne su ta ri po VE Du")


def make_lines(count):
    seed, lines = 1, []
    for i in range(count):
        words = []
        for j in range(10):
            seed = (seed * 1103515245 + 12345) % 2147483648L
            word, rest = "", seed / 65536
            while rest > 3:
                word, rest = word + SYLLABLES[rest % 10], rest / 10
            words.append(word)
        lines.append(string.join(words, " "))
    return lines


def by_count((word, count), (other_word, other_count)):
    return cmp(other_count, count) or cmp(word, other_word)


def main():
    lines = make_lines(40000)
    for turn in range(6):
        counts = {}
        for line in lines[turn:]:
            for word in string.split(string.lower(line)):
                if counts.has_key(word):
                    counts[word] = counts[word] + 1
                else:
                    counts[word] = 1
        ranking = counts.items()
        ranking.sort(by_count)
        report = []
        for word, count in ranking:
            report.append("%-12s %5d" % (word, count))
        print len(report), report[0], report[-1]


main()
