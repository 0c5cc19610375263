from . import value
from .inner.second import *

print("running", __name__, __package__)
