# Execution model: code blocks, namespaces and exceptions. Top-level components: file and expression input.
import sys, __builtin__

name = 'global'
def outer():
    name = 'outer'
    def inner(): return name
    class Body:
        seen = name
    return inner(), Body.seen, eval('name'), eval('name', globals()), locals().has_key('inner')
print outer()

def unbound():
    print name
    name = 1
try:
    unbound()
except NameError:
    print 'unbound'

__builtin__.everywhere = 'built in'
print everywhere, __builtin__.len is len, __name__
print eval('7 / 2'), eval(' `x` ', {'x': 1}), eval('x / y', {'x': 7, '__builtins__': None}, {'y': 2}), eval('1, 2\n')
print eval(compile('1 <> 2', 'text', 'eval'))
exec compile('1 / 3.; "shown"; None', 'text', 'single')
execfile('_executed.py')
scope = {'name': 'given'}
execfile('_executed.py', scope)
print made, scope['made']

class Problem:
    def __init__(self, *details): self.details = details
class Worse(Problem): pass
for arguments in (Worse, None), (Worse, 1), (Worse, (1, 2)), (Problem, Worse(3)), (Worse(4), None), ((Worse, 0), 5):
    try:
        raise arguments[0], arguments[1]
    except (KeyError, (IndexError, Problem)), problem:
        print problem.__class__, problem.details, sys.exc_type, sys.exc_value is problem, sys.exc_info()[0]
try:
    try:
        raise Problem
    except Worse:
        print 'wrong'
    except Exception:
        print 'wrong'
except Problem:
    print 'by its own class'

try:
    open('/no/such/file')
except IOError, (number, message):
    print number, message
try:
    {}['key']
except StandardError, error:
    pass
print `error`, error[0], error.message, error.args, sys.exc_type, sys.exc_value
sys.exc_clear()
print sys.exc_info()

def goodbye(): print 'exitfunc',
sys.exitfunc = goodbye
