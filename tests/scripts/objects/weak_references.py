import gc
import weakref

from _check import attempt


class Node:
    def __del__(self):
        print("finalised")


def watch():
    node = Node()
    node.name = "node"
    reference, proxy = weakref.ref(node, lambda dead: print("callback", dead())), weakref.proxy(node)
    table = weakref.WeakValueDictionary(key=node)
    print(reference().name, proxy.name, weakref.ref(node) is weakref.ref(node), len(table))
    return reference, proxy, table


reference, proxy, table = watch()
gc.collect()
print(reference(), len(table))
attempt(lambda: proxy.name)
attempt(weakref.ref, 1)
