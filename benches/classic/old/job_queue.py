"""A queue of jobs in a heap: __cmp__, __nonzero__, inheritance and exceptions."""


class Empty(Exception):
    pass


class Job:
    def __init__(self, due, number):
        self.due, self.number = due, number

    def __cmp__(self, other):
        return cmp(self.due, other.due) or cmp(self.number, other.number)


class Repeating(Job):
    def __init__(self, due, number, left):
        Job.__init__(self, due, number)
        self.left = left


class Heap:
    def __init__(self):
        self.items = []

    def __nonzero__(self):
        return len(self.items) > 0

    def push(self, item):
        items = self.items
        place = len(items)
        items.append(item)
        while place > 0 and item < items[(place - 1) / 2]:
            items[place] = items[(place - 1) / 2]
            place = (place - 1) / 2
        items[place] = item

    def pop(self):
        if not self:
            raise Empty, "no jobs"
        items = self.items
        first, last, place = items[0], items.pop(), 0
        while 2 * place + 1 < len(items):
            child = 2 * place + 1
            if child + 1 < len(items) and items[child + 1] < items[child]:
                child = child + 1
            if last < items[child]:
                break
            items[place], place = items[child], child
        if items:
            items[place] = last
        return first


def run(count):
    heap, total = Heap(), 0
    for number in range(count):
        heap.push(Repeating(number * 7919 % 1009, number, 12))
    try:
        while 1:
            job = heap.pop()
            total = (total * 31 + job.number) % 1000003
            if job.left:
                heap.push(Repeating(job.due + total % 97, job.number, job.left - 1))
    except Empty, error:
        return total, str(error)


for count in range(1000, 16000, 1000):
    print run(count)
