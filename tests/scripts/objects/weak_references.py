import gc
import weakref

from _check import attempt


class Node:
    def __del__(self):
        print("finalised")


def cycle():
    node = Node()
    node.itself = node
    reference, proxy = weakref.ref(node, lambda dead: print("callback", dead())), weakref.proxy(node)
    table = weakref.WeakValueDictionary(key=node)
    print(reference() is proxy.itself, weakref.ref(node) is weakref.ref(node), len(table))
    return reference, proxy, table


reference, proxy, table = cycle()
gc.collect()
print(reference(), len(table))
attempt(lambda: proxy.itself)
attempt(weakref.ref, 1)
