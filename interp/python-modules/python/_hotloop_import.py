"""Finds the modules of the embedded library, and adjusts importlib to this runtime."""

import _frozen_importlib_external as external
import sys
from _frozen_importlib import BuiltinImporter, FrozenImporter, ModuleSpec

from _hotloop import LIBRARY, is_library_file, is_library_folder, library_code

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from types import CodeType, ModuleType

# CPython has loaded or frozen these before a script runs, so a script's own `abc.py` cannot hide them.
PROTECTED = {
    "_classic", "_collections_abc", "_hotloop_console", "_sitebuiltins", "_typing", "abc", "codecs", "encodings",
    "faulthandler", "genericpath", "io", "ntpath", "os", "posixpath", "runpy", "site", "stat", "zipimport",
}  # fmt: skip


class LibraryLoader(external.SourceFileLoader):
    """Loads a module of the embedded library from its precompiled code."""

    def get_code(self, fullname: str) -> CodeType:
        return library_code(self.path)


def find_in_library(folder: str, fullname: str) -> ModuleSpec | None:
    stem = f"{folder}/{fullname.rpartition('.')[2]}"
    for path, search_locations in (f"{stem}.py", None), (f"{stem}/__init__.py", [stem]):
        if is_library_file(path):
            spec = ModuleSpec(fullname, LibraryLoader(fullname, path), origin=path)
            spec.submodule_search_locations = search_locations
            spec.has_location = True
            return spec
    return None


class LibraryFinder(external.FileFinder):
    """Finds modules in a folder of the embedded library."""

    def __init__(self, path: str) -> None:
        if not is_library_folder(path):
            raise ImportError("not a folder of the embedded library", path=path)
        super().__init__(path)

    def find_spec(self, fullname: str, target: ModuleType | None = None) -> ModuleSpec | None:
        return find_in_library(self.path, fullname)


class ProtectedImporter:
    """Takes the place of CPython's frozen modules on sys.meta_path."""

    @staticmethod
    def find_spec(
        fullname: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return find_in_library(LIBRARY, fullname) if fullname in PROTECTED else None


def zip_finder(path: str) -> object:
    from zipimport import zipimporter

    return zipimporter(path)


def run_compiled(path: str) -> None:
    """Runs a .pyc file as the main program."""
    main = vars(sys.modules["__main__"])
    loader = external.SourcelessFileLoader("__main__", path)
    main.update(__file__=path, __cached__=None, __loader__=loader)
    exec(loader.get_code("__main__") or "", main)


load_bytecode: Callable[..., CodeType] = vars(external)["_compile_bytecode"]


def load_moved_bytecode(
    data: bytes, name: str | None = None, bytecode_path: str | None = None, source_path: str | None = None
) -> CodeType:
    """Code objects never change, so one whose source has moved is replaced."""
    code = load_bytecode(data, name, bytecode_path)
    return code if source_path is None or source_path == code.co_filename else code.replace(co_filename=source_path)


def install() -> None:
    vars(external)["_compile_bytecode"] = load_moved_bytecode
    sys.meta_path[sys.meta_path.index(FrozenImporter)] = ProtectedImporter
    vars(sys)["path_hooks"][:] = LibraryFinder, *sys.path_hooks, zip_finder
    main = vars(sys.modules["__main__"])
    if main.get("__loader__") is None:
        path = main.get("__file__")
        main["__loader__"] = external.SourceFileLoader("__main__", path) if path else BuiltinImporter
