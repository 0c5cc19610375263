"""Kruskal's minimum spanning tree over a disjoint-set forest."""
import random


class Forest:
    def __init__(self, size):
        self.parent = list(range(size))
        self.size = [1] * size

    def find(self, node):
        parent = self.parent
        while parent[node] != node:
            parent[node] = node = parent[parent[node]]
        return node

    def union(self, one, other):
        one, other = self.find(one), self.find(other)
        if one == other:
            return False
        if self.size[one] < self.size[other]:
            one, other = other, one
        self.parent[other] = one
        self.size[one] += self.size[other]
        return True


random.seed(3)
NODES = 100_000
edges = sorted((random.randrange(1000), random.randrange(NODES), random.randrange(NODES)) for _ in range(400_000))
for skipped in range(8):
    forest = Forest(NODES)
    print(sum(weight for weight, one, other in edges[skipped * 1000 :] if forest.union(one, other)))
