"""A tokeniser, a recursive-descent parser and a tree-walking evaluator."""


class Number:
    def __init__(self, value):
        self.value = value

    def evaluate(self, names):
        return self.value


class Name:
    def __init__(self, text):
        self.text = text

    def evaluate(self, names):
        return names[self.text]


class Operation:
    def __init__(self, symbol, left, right):
        self.symbol, self.left, self.right = symbol, left, right

    def evaluate(self, names):
        left, right = self.left.evaluate(names), self.right.evaluate(names)
        if self.symbol == "+":
            return left + right
        if self.symbol == "-":
            return left - right
        return left * right % 10_007


def tokenise(text):
    position = 0
    while position < len(text):
        start = position
        position += 1
        if text[start].isalnum():
            while position < len(text) and text[position].isalnum():
                position += 1
        if not text[start].isspace():
            yield text[start:position]


class Parser:
    def __init__(self, text):
        self.tokens = tokenise(text)
        self.token = next(self.tokens)

    def take(self):
        token, self.token = self.token, next(self.tokens, None)
        return token

    def atom(self):
        token = self.take()
        if token == "(":
            inner = self.sum()
            self.take()
            return inner
        return Number(int(token)) if token.isdigit() else Name(token)

    def product(self):
        node = self.atom()
        while self.token == "*":
            node = Operation(self.take(), node, self.atom())
        return node

    def sum(self):
        node = self.product()
        while self.token in ("+", "-"):
            node = Operation(self.take(), node, self.product())
        return node


def source(depth, seed):
    if depth == 0:
        return ("alpha", "beta", str(seed % 1000))[seed % 3]
    return f"({source(depth - 1, seed * 7 + 1)} {'+-*'[seed % 3]} {source(depth - 1, seed * 11 + 5)})"


total = 0
for seed in range(400):
    tree = Parser(source(9, seed)).sum()
    total += sum(tree.evaluate({"alpha": value, "beta": seed}) for value in range(20))
print(total)
