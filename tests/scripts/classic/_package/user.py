import sibling, string
from inner.leaf import where
half = 1 / 2
print string.marker, where
