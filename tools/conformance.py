"""Runs CPython 3.14's own tests on a runtime, and prints the share that passes.

    python3.14 tools/conformance.py target/release/hotloop
    python3.14 tools/conformance.py 'target/release/hotloop --jit=eager' --only test_int,test_long --show

Run it with CPython 3.14, which is the reference. The denominator is every test that the reference passes once
tests of its own internals are set aside. A skip, a crash, a time-out or a module that fails to import counts
against the runtime.
"""

import argparse
import contextlib
import importlib.util
import os
import shlex
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

GROUPS = {
    "language": """grammar augassign binop call compare contains coroutines asyncgen decorators descr dictcomps
        except_star exception_group exception_variations exceptions fstring tstring funcattrs generators genexps
        global index isinstance iter keywordonlyarg listcomps named_expressions patma positional_only_arg property
        raise richcmp scope setcomps string_literals subclassinit super type_aliases type_annotations type_params
        unary unpack with yield_from""",
    "builtins": """bool builtin bytes complex dict dictviews enumerate float format hash int list long memoryview pow
        range set slice sort str tuple""",
    "library": """abc argparse array base64 bisect cmath collections contextlib copy csv dataclasses decimal
        defaultdict deque enum fractions functools hashlib heapq io itertools json math operator ordered_dict pathlib
        pickle pprint queue random re statistics string struct tempfile textwrap time traceback typing weakref zlib""",
    "system": """bz2 codecs dbm_sqlite3 email gzip htmlparser http_cookies httplib inspect ipaddress locale logging lzma
        marshal mmap os plistlib posixpath pyexpat shelve shutil sqlite3 ssl subprocess tarfile threading unicodedata
        urlparse warnings xml_etree zipfile zoneinfo""",
}

# Logs each test's id, a tab, and nothing if it passed or else why not.
DRIVER = """
import importlib, sys, unittest
for name in ("_testcapi", "_testinternalcapi", "_testlimitedcapi", "_testclinic", "_testbuffer"):
    sys.modules[name] = None
if sys.argv[1] == "test_bytes":  # it imports this one in a class body
    sys.modules["_testlimitedcapi"] = type(sys)("_testlimitedcapi")
from test import support
support.check_impl_detail = lambda **guards: not any(guards.values()) if guards else False
support.use_resources = {}
log = open(sys.argv[2], "w", errors="backslashreplace")
class Result(unittest.TestResult):
    def note(self, test, why):
        print(test.id(), why.replace("\\n", " "), sep="\\t", file=log, flush=True)
    def addSuccess(self, test):
        self.note(test, "")
    def addSkip(self, test, reason):
        self.note(test, f"skipped: {reason}")
    def addError(self, test, error):
        line, entry = None, error[2]
        while entry:
            if entry.tb_frame.f_globals.get("__name__", "").startswith("test." + sys.argv[1]):
                line = entry.tb_lineno
            entry = entry.tb_next
        self.note(test, f"line {line}: {error[0].__name__}: {error[1]}")
    addFailure = addError
    def addSubTest(self, test, subtest, error):
        if error:
            self.addError(test, error)
unittest.defaultTestLoader.loadTestsFromModule(importlib.import_module("test." + sys.argv[1])).run(Result())
"""


@dataclass
class Suite:
    #: The folder that holds the package `test`.
    folder: Path
    #: Where the reference's results are kept.
    cache: Path

    def run(self, command: list[str], module: str, limit: int) -> tuple[dict[str, str], str]:
        """Why each test failed, which is empty if it passed, and what stopped the run if anything did."""
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as errors:
            log, search_path = Path(scratch, "results.log"), Path(scratch, "path")
            log.touch()
            # Only the tests must be found there, and not a library beside them.
            search_path.mkdir()
            (search_path / "test").symlink_to(self.folder / "test")
            with subprocess.Popen(
                [*command, "-c", DRIVER, module, str(log)],
                cwd=scratch,
                env=environment | {"PYTHONPATH": str(search_path)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=errors,
                process_group=0,
            ) as child:
                try:
                    status: object = child.wait(limit)
                except subprocess.TimeoutExpired:
                    status = "by time-out"
                finally:
                    # The tests' own children must not outlive them.
                    with contextlib.suppress(ProcessLookupError):
                        os.killpg(child.pid, signal.SIGKILL)
            errors.seek(0)
            lines = [line.partition("\t") for line in log.read_text().split("\n")[:-1]]
            results = {test: why for test, _, why in reversed(lines)} | {test: "" for test, _, why in lines if not why}
            last = lines[-1][0] if lines else "no test"
            tail = errors.read()[-400:].decode(errors="replace")
            return results, f"exit {status} after {last}: {tail}" if status else ""

    def expected(self, module: str) -> set[str]:
        cached = self.cache / f"{module}.txt"
        if not cached.exists():
            results, trouble = self.run([sys.executable], module, 600)
            if all(results.values()):
                sys.exit(f"conformance: the reference passes nothing in {module}: {trouble}")
            self.cache.mkdir(parents=True, exist_ok=True)
            cached.write_text("\n".join(sorted(test for test, why in results.items() if not why)))
        return set(cached.read_text().splitlines())


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("runtime", help="the command that runs a script")
    parser.add_argument("--group", action="append", choices=GROUPS)
    parser.add_argument("--only", type=lambda text: text.split(","), help="any test modules")
    parser.add_argument("--show", action="store_true", help="print why tests fail")
    parser.add_argument("--limit", type=int, default=300, help="seconds for one module")
    parser.add_argument("--tests", type=Path, help="the Lib folder of CPython's source, if this Python has no tests")
    parser.add_argument("--cache", type=Path, default=Path(__file__).resolve().parent.parent / "target" / "conformance")
    return parser.parse_args()


def installed_tests() -> Path:
    spec = importlib.util.find_spec("test.test_grammar") if importlib.util.find_spec("test") else None
    if spec is None or spec.origin is None:
        sys.exit("conformance: this Python was installed without its tests; pass --tests")
    return Path(spec.origin).parent.parent


def main() -> None:
    options = parse_options()
    if sys.implementation.name != "cpython" or sys.version_info[:2] != (3, 14):
        sys.exit("conformance: run this with CPython 3.14, the reference")
    suite = Suite((options.tests or installed_tests()).resolve(), options.cache)
    command = shlex.split(options.runtime)
    if os.sep in command[0]:
        command[0] = os.path.abspath(command[0])

    def score(module: str) -> tuple[int, int]:
        wanted = suite.expected(module)
        results, trouble = suite.run(command, module, options.limit)
        failed = sorted(test for test in wanted if results.get(test) != "")
        lines = [f"{module:28} {len(wanted) - len(failed):5} of {len(wanted):5} {trouble}".rstrip()]
        if options.show:
            lines += [f"  {test.split('.', 2)[-1]}: {results[test][:300]}" for test in failed if test in results]
            lines += [f"  {test}: {why[:300]}" for test, why in results.items() if why and not test.startswith("test.")]
        print("\n".join(lines), flush=True)
        return len(wanted) - len(failed), len(wanted)

    named = {group: [f"test_{name}" for name in GROUPS[group].split()] for group in options.group or GROUPS}
    for group, modules in ({"chosen": options.only} if options.only else named).items():
        with ThreadPoolExecutor(2) as pool:
            scores = list(pool.map(score, modules))
        shares = [100 * passed / total for passed, total in scores]
        passed, total = map(sum, zip(*scores, strict=True))
        print(f"== {group}: {passed} of {total}, mean {sum(shares) / len(shares):.1f}%, worst {min(shares):.1f}%")


if __name__ == "__main__":
    main()
