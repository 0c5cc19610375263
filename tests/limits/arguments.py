"""Calls every native function, method and attribute with wrong and extreme arguments.

    hotloop arguments.py [CALLS_FOR_EACH [SEED [NAME_FILTER]]]

Any exception is fine. A crash is not, nor a call that goes on for seconds and cannot be interrupted. Run it in an empty
folder under `ulimit -v 4194304`, so that huge sizes are refused. Each group of calls runs in a child process; after a
fault the survey goes on with the next function.
"""

import importlib
import os
import random
import signal
import sys
import types
import warnings

import specimens

COMPUTING = """builtins _abc _ast _bisect _blake2 _bz2 _codecs _collections _contextvars _csv _datetime _decimal_core
    _functools _hashlib _heapq _io _json _locale _lzma _md5 _operator _pickle _queue _random _sha1 _sha2 _sha3 _sre
    _string _struct _suggestions _tokenize _types _warnings _weakref array atexit binascii cmath gc itertools marshal
    math sys time unicodedata zlib _imp grp mmap pwd select"""
# Of the modules that act on the system, only what stays within this process and its folder.
CONFINED = {
    "posix": """DirEntry access chdir close device_encoding dup dup2 fspath fstat ftruncate get_blocking
        get_inheritable get_terminal_size getcwd isatty link listdir lseek lstat major makedev minor mkdir open pread
        putenv pwrite read readlink remove rename replace rmdir scandir set_blocking set_inheritable stat
        stat_result statvfs strerror symlink terminal_size truncate ttyname umask unsetenv urandom utime
        waitstatus_to_exitcode write""",
    "_classic_core": "compile_source listed print_item print_newline to_str",
    "_signal": "getsignal strsignal valid_signals",
    "_socket": "htonl htons inet_aton inet_ntoa inet_ntop inet_pton ntohl ntohs",
    "_thread": "LockType RLock _local allocate_lock get_ident stack_size",
    "resource": "getrlimit getrusage",
}
# These set the machine's clock, or start a debugger or a pager.
LEFT_OUT = "clock_settime clock_settime_ns breakpoint breakpointhook __breakpointhook__ help license".split()
NATIVE = (types.BuiltinFunctionType, types.MethodDescriptorType, types.WrapperDescriptorType, staticmethod)
NATIVE += (types.ClassMethodDescriptorType, types.GetSetDescriptorType, types.MemberDescriptorType)

PATIENCE, CPU_LIMIT, MOST_INTERRUPTIONS = 0.05, 10, 3
NOTE_SIZE = 300


class Interrupted(BaseException):
    pass


def interrupt(number, frame):
    if frame.f_code is not survey.__code__ and frame.f_code is not try_many.__code__:
        raise Interrupted


def find_groups():
    """For each module and each type, its name and its targets: a label, a function and the possible receivers."""
    groups, classes = {}, {}
    for name in [*COMPUTING.split(), *CONFINED]:
        members = vars(importlib.import_module(name))
        chosen = [(key, members[key]) for key in CONFINED.get(name, " ".join(members)).split() if key not in LEFT_OUT]
        natives = [(key, member) for key, member in chosen if isinstance(member, (type, *NATIVE))]
        groups[name] = [(f"{name}.{key}", member, None) for key, member in natives]
        classes |= {member: None for _, member in natives if isinstance(member, type)}
    examples = [(source, make()) for source, make in specimens.RECEIVERS.items()]
    classes |= {type(example): None for _, example in examples}
    for cls in classes:
        label = f"{cls.__module__}.{cls.__name__}"
        sources = [source for source, example in examples if isinstance(example, cls)]
        receivers = {source: specimens.RECEIVERS[source] for source in sources}
        receivers[f"{label}.__new__({label})"] = lambda cls=cls: cls.__new__(cls)
        owners = {label: lambda cls=cls: cls, f"subclass({label})": lambda cls=cls: type("Sub", (cls,), {})}
        groups[label] = [(label, cls, None)]
        for key, member in vars(cls).items():
            if isinstance(member, (types.GetSetDescriptorType, types.MemberDescriptorType)):
                groups[label] += [(f"{label}.{key}.{how}", getattr(member, how), receivers) for how in ACCESSES]
            elif isinstance(member, NATIVE):
                takes_class = key == "__new__" or isinstance(member, types.ClassMethodDescriptorType)
                first = None if isinstance(member, staticmethod) else owners if takes_class else receivers
                groups[label].append((f"{label}.{key}", member, first))
    return groups


ACCESSES = ["__get__", "__set__", "__delete__"]


def keywords_of(function):
    text = getattr(function, "__text_signature__", None)
    parameters = text.strip("()").split("/")[-1].split(",") if isinstance(text, str) else []
    return [name for parameter in parameters if (name := parameter.split("=")[0].strip()).isidentifier()]


def use(value):
    """A result, and a receiver that a call has changed, must be sound too."""
    for action in (repr, hash, lambda it: [*zip(range(3), it, strict=False)], lambda it: it == it):
        try:
            action(value)
        except Exception:
            pass


def try_one(function, makers, keywords):
    """The class of the exception, if any."""
    try:
        signal.setitimer(signal.ITIMER_REAL, PATIENCE, PATIENCE)
        specimens.VICTIMS[:] = values = [make() for make in makers]
        count = len(values) - len(keywords)
        use(function(*values[:count], **dict(zip(keywords, values[count:], strict=True))))
        use(values[:1] and values[0])
    except BaseException as error:
        return type(error)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def try_many(label, function, receivers, count, note):
    """Tries up to `count` specimens alone. Then it varies calls that got past the checks of type, or guesses."""
    pool, names, chance = list(specimens.ARGUMENTS), keywords_of(function), random.Random(f"{SEED} {label}")
    planned = [[], *([source] for source in chance.sample(pool, min(count, len(pool))))]
    promising, interruptions = [], 0
    for turn in range(len(planned) + count):
        if turn < len(planned):
            sources = planned[turn]
        elif promising and chance.random() < 0.6:
            sources = chance.choice(promising).copy()
            place = chance.randrange(len(sources) + 1)
            sources[place : place + 1] = [chance.choice(pool)]
        else:
            sources = chance.choices(chance.choice([pool, specimens.LIKELY]), k=chance.choice([2, 2, 2, 3, 3, 4, 5]))
        keywords = [chance.choice(names)] if names and sources and chance.random() < 0.3 else []
        first = [chance.choice(list(receivers))] if receivers else []
        note(f"{label}({', '.join(first + sources)}) with keywords {keywords}")
        makers = [receivers[source] for source in first] + [specimens.ARGUMENTS[source] for source in sources]
        signal.setitimer(signal.ITIMER_PROF, CPU_LIMIT)
        try:
            outcome = try_one(function, makers, keywords)
        except Interrupted:
            outcome = Interrupted
        interruptions += outcome is Interrupted
        if interruptions > MOST_INTERRUPTIONS + count // 50:
            break
        if outcome not in (TypeError, Interrupted):
            promising.append(sources)


def survey(targets, count, log):
    """In a child: tries the targets, and keeps in the log which call is under way."""
    with open("streams", "w+") as streams:
        os.dup2(streams.fileno(), 0)
        os.dup2(streams.fileno(), 1)
    with open("errors", "w") as errors:
        os.dup2(errors.fileno(), 2)
    signal.signal(signal.SIGALRM, interrupt)
    for index, target in enumerate(targets):
        try_many(*target, count, lambda call, index=index: write_note(log, f"{index} {call}"))
    write_note(log, f"{len(targets)} done")
    os._exit(0)


def write_note(log, text):
    os.pwrite(log, text.ljust(NOTE_SIZE).encode(), 0)


def faults(targets, count, log):
    while targets:
        write_note(log, "0 nothing")
        if not (child := os.fork()):
            survey(targets, count, log)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        index, call = os.pread(log, NOTE_SIZE, 0).decode().split(" ", 1)
        if int(index) < len(targets):
            with open("errors", errors="replace") as errors:
                cause = "no response" if status == -signal.SIGPROF else f"status {status}: {errors.read()[-300:]}"
            yield f"{call.strip()}: {cause}"
        targets = targets[int(index) + 1 :]


CALLS, SEED, FILTER = [*sys.argv[1:], *["3", "0", ""][len(sys.argv) - 1 :]]


def main():
    warnings.simplefilter("ignore")
    # No specimen is this number, so no call closes the log.
    log = os.dup2(os.open("log", os.O_RDWR | os.O_CREAT), 200)
    tried = found = 0
    for targets in find_groups().values():
        targets = [target for target in targets if FILTER in target[0]]
        # What these change would disturb the calls that come after them.
        apart = [target for target in targets if target[0].startswith(("sys.", "posix.", "gc.", "builtins.type."))]
        for batch in [[target for target in targets if target not in apart], *([target] for target in apart)]:
            for fault in faults(batch, int(CALLS), log):
                print(fault, flush=True)
                found += 1
        tried += len(targets)
    print(f"{tried} functions, {found} faults")
    sys.exit(found > 0)


main()
