"""An AVL tree with recursive insertion and an in-order generator."""


class Node:
    __slots__ = ("height", "key", "left", "right")

    def __init__(self, key):
        self.key, self.left, self.right, self.height = key, None, None, 1


def height(node):
    return node.height if node else 0


def measured(node):
    node.height = 1 + max(height(node.left), height(node.right))
    return node


def rotate_right(node):
    top = node.left
    node.left, top.right = top.right, node
    measured(node)
    return measured(top)


def rotate_left(node):
    top = node.right
    node.right, top.left = top.left, node
    measured(node)
    return measured(top)


def insert(node, key):
    if node is None:
        return Node(key)
    if key < node.key:
        node.left = insert(node.left, key)
    else:
        node.right = insert(node.right, key)
    lean = height(node.left) - height(node.right)
    if lean > 1:
        if key >= node.left.key:
            node.left = rotate_left(node.left)
        return rotate_right(node)
    if lean < -1:
        if key < node.right.key:
            node.right = rotate_right(node.right)
        return rotate_left(node)
    return measured(node)


def in_order(node):
    if node:
        yield from in_order(node.left)
        yield node.key
        yield from in_order(node.right)


root = None
for i in range(400_000):
    root = insert(root, i * 2654435761 % 1_000_003)
print(root.height, sum(index * key for index, key in enumerate(in_order(root))))
