"""Classic `import`: modules outside the library are classic too, and a package's modules see their siblings."""

import _frozen_importlib_external as external
import builtins
import sys

from _classic.evaluation import classic_builtins, compile_file, imported_feature
from _classic.library import VIEWS, make_view

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import CodeType, ModuleType
    from typing import Any

views: dict[str, ModuleType] = {"__builtin__": classic_builtins}


class ClassicLoader(external.SourceFileLoader):
    """Neither reads nor writes .pyc files, which hold modern code."""

    def get_code(self, fullname: str) -> CodeType:
        return compile_file(self.get_data(self.path), self.path)

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = classic_builtins
        exec(self.get_code(module.__name__), vars(module))


def classic_finder(path: str) -> Any:
    if "site-packages" in path.split("/"):
        raise ImportError("installed packages are modern", path=path)
    return external.FileFinder.path_hook((ClassicLoader, [".py"]))(path)


def is_classic_module(name: str, path: Any = None) -> bool:
    spec = external.PathFinder.find_spec(name, path)
    return spec is not None and isinstance(spec.loader, ClassicLoader)


def names_sibling(name: str, scope: dict[str, Any]) -> bool:
    package = scope.get("__package__")
    if not package or package not in sys.modules or imported_feature("absolute_import", scope):
        return False
    sibling = f"{package}.{name.partition('.')[0]}"
    return sibling in sys.modules or is_classic_module(sibling, sys.modules[package].__path__)


def import_module(name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = -1) -> Any:
    """Import a module, looking first in the package that the globals belong to."""
    if level > 0 or globals and names_sibling(name, globals):
        return builtins.__import__(name, globals, locals, fromlist, max(level, 1))
    if name in VIEWS and name not in views and not is_classic_module(name):
        views[name] = make_view(name)
    return views.get(name) or builtins.__import__(name, globals, locals, fromlist)


def install() -> None:
    # The embedded library's own hook stays first.
    sys.path_hooks.insert(1, classic_finder)
    sys.path_importer_cache.clear()
