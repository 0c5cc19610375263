# coding: latin-1
# Lexical analysis: line structure, joining, indentation, identifiers, keywords, literals, operators and delimiters.

total = 1 + \
        2   # A comment ends a line.
months = ['Januari', 'Februari',   # These are the
          'Maart']                 # Dutch names

print total, months

if total:
	print 'a tab'
        print 'is eight columns'
   
      # A comment's indentation does not count.
	if total: print 'one'; print 'line';
print 'after a form feed'

# Names that became keywords later
True, False = 1, 0
nonlocal = async = await = 3
print nonlocal + async + await, True, False
exec "print 1if 1else 2"

class Secret:
    __hidden = 1
    __special__ = 2
print Secret._Secret__hidden, Secret.__special__

print 'a' "b" """c
d""" 'e\
f'
print `'\a\b\f\n\r\t\v\\\'\"\101\x41\0\q\377'`, r'\n\'', R"\\", len(ur'\u0041\n'), u'\u0041', b'bytes'
print len('é'), ord('é'), `'cafÃ©'`, len(u'\xe9'), 'cafÃ©'
print 0777, 0xFF, 0XffL, 10L, 10l, 0L, 00, 0o17, 0b101, 2147483648, 79228162514264337593543950336L
print 3.14, 10., .001, 1e100, 3.14e-10, 0e0, 09.5, 077e1
print 3.14j, 10.j, 10j, .001j, 1e100j, 09j
print 1 <> 2, 1 != 1, 1<<2>>1, ~1&3|4^1, 2**3, 7%4, 1<=2>=1

for source in '1 +', 'x = $', 'x = ?', '08', '"open', 'if 1:\nx', 'if 1:\n    x\n  y', ' x', 'print = 1', '1 = x':
    try:
        compile(source + '\n', 'text', 'exec')
    except SyntaxError, error:
        print error.__class__.__name__, error.lineno
