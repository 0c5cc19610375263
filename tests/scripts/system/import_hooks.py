import importlib.util
import inspect
import json
import pkgutil
import sys


class Invented:
    def find_spec(self, name, path, target=None):
        return importlib.util.spec_from_loader(name, self) if name.startswith("invented") else None

    def create_module(self, spec):
        return None

    def exec_module(self, module):
        module.answer = 42


sys.meta_path.append(Invented())
import invented_one

print(invented_one.answer, type(invented_one.__loader__).__name__, sys.__spec__.origin, __spec__)
print([module.name for module in pkgutil.iter_modules(json.__path__)], inspect.getsource(json.dump).split("(")[0])
sys.modules["blocked"] = None
try:
    import blocked
except ImportError as error:
    print(error, error.name)
