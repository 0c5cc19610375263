import ast
import io
import marshal
import tokenize

from _check import attempt

SOURCE = "@d\ndef f(a, *b, c=1) -> int:\n    return f'{a!r:>{c}s} é' if a else [x async for x in b][1:]  # done\n"
tree = ast.parse(SOURCE)
print(ast.dump(tree, include_attributes=True))
print(ast.unparse(tree))
print([(tokenize.tok_name[token.type], token.string, token.end) for token in tokenize.generate_tokens(io.StringIO(SOURCE).readline)])

built = ast.Expression(ast.BinOp(ast.Constant(6), ast.Mult(), ast.Name("x")))
attempt(compile, built, "<tree>", "eval")
code = compile(ast.fix_missing_locations(built), "<tree>", "eval")
print(eval(marshal.loads(marshal.dumps(code)), {"x": 7}), marshal.loads(marshal.dumps([2**70, -1.5, "é", b"b", {1: (None,)}])))
built.body.right.ctx = ast.Store()
attempt(compile, built, "<tree>", "eval")
