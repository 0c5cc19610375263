"""A call that asks for its caller's frame makes compiled code build it in the heap, where it then runs to its end."""


def is_global(name, scope):
    return type(scope.get(name)).__module__ == "none"


def build(source):
    options = [name for name in ("a", "b") if is_global(name, globals())]
    return compile(source, "<text>", "eval", *options)


print(sum(eval(build(str(number))) for number in range(300)))
for number in range(300):
    code = build("1")
print(eval(code))
