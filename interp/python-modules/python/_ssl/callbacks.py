"""What OpenSSL calls during a handshake. Each finds its connection, whose context has the program's function."""

from _thread import _local

from _ctypes_core import view
from _hotloop_bindings import Callback, read, read_string, report_unraisable

from . import constants as c
from .openssl import lib

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .connection import _SSLSocket

ACCEPTED, FATAL, DECLINED = 0, 2, 3
# The kinds of message whose type is not simply their first byte.
CHANGE_CIPHER_SPEC, ALERT, HEADER = 20, 21, 0x100
CHANGE_CIPHER_SPEC_TYPE = 0x101

# Its `connection` is the one that this thread has inside OpenSSL.
this_thread = _local()


def current() -> _SSLSocket:
    connection: _SSLSocket = this_thread.connection
    return connection


def protocols_in(listing: bytes) -> dict[bytes, int]:
    """Each is its length, then its name. Gives where the names start."""
    found, at = {}, 0
    while at < len(listing):
        found[listing[at + 1 : at + 1 + listing[at]]] = at + 1
        at += 1 + listing[at]
    return found


def choose_protocol(_ssl: int, chosen: int, chosen_size: int, offer: int, size: int, _data: int) -> int:
    """Points to the first of the server's protocols that the client offers."""
    theirs = protocols_in(read(offer, size))
    for name in protocols_in(current().context._settings.protocols):
        if name in theirs:
            view(chosen, 8).cast("Q")[0], view(chosen_size, 1)[0] = offer + theirs[name], len(name)
            return ACCEPTED
    return DECLINED


def name_server(ssl: int, alert: int, _data: int) -> int:
    connection = current()
    context = connection.context
    if (function := context.sni_callback) is None:
        return ACCEPTED
    refusal = c.ALERT_DESCRIPTION_INTERNAL_ERROR
    try:
        name = lib.SSL_get_servername(ssl, 0)
        name = None if name is None else name.decode("ascii")
        if (subject := connection._public_face()) is None:
            raise ReferenceError("the connection's owner no longer exists")
        refusal = c.ALERT_DESCRIPTION_HANDSHAKE_FAILURE
        answer = function(subject, name, context)
        if answer is None:
            return ACCEPTED
        refusal = c.ALERT_DESCRIPTION_INTERNAL_ERROR
        refusal = range(1 << 31)[answer]
    except BaseException as error:
        report_unraisable(error, f"Exception ignored in ssl servername callback while calling {function!r}")
    view(alert, 4).cast("i")[0] = refusal
    return FATAL


def report_message(is_written: int, version: int, kind: int, start: int, size: int, _ssl: int, _data: int) -> None:
    connection = current()
    if (function := connection.context._settings.message_callback) is None:
        return
    data = read(start, size)
    if kind == CHANGE_CIPHER_SPEC:
        message_type = CHANGE_CIPHER_SPEC_TYPE
    elif kind == HEADER:
        message_type, version = data[0], int.from_bytes(data[1:3])
    else:
        position = 1 if kind == ALERT else 0
        message_type = data[position] if position < size else -1
    try:
        function(connection._public_face(), "write" if is_written else "read", version, kind, message_type, data)
    except BaseException as error:
        connection._callback_error = error


def log_key(_ssl: int, line: int) -> None:
    if (log := current().context._settings.key_log) is not None:
        log.write(read_string(line) + b"\n")


def store(content: bytes, start: int, room: int) -> None:
    if len(content) > room:
        raise ValueError(f"a pre-shared key or its identity is longer than {room} bytes")
    view(start, len(content))[:] = content


def client_key(_ssl: int, hint: int, identity: int, identity_room: int, key: int, key_room: int) -> int:
    """Fills in the identity and the key, and gives the key's length."""
    if (function := current().context._settings.client_key_callback) is None:
        return 0
    try:
        name, secret = function(read_string(hint).decode() or None if hint else None)
        store((name or "").encode() + b"\0", identity, identity_room)
        store(secret := bytes(memoryview(secret)), key, key_room)
    except BaseException as error:
        report_unraisable(error, f"Exception ignored in ssl PSK client callback while calling {function!r}")
        return 0
    return len(secret)


def server_key(_ssl: int, identity: int, key: int, key_room: int) -> int:
    if (function := current().context._settings.server_key_callback) is None:
        return 0
    try:
        secret = bytes(memoryview(function(read_string(identity).decode() or None if identity else None)))
        store(secret, key, key_room)
    except BaseException as error:
        report_unraisable(error, f"Exception ignored in ssl PSK server callback while calling {function!r}")
        return 0
    return len(secret)


def give_password(buffer: int, room: int, _is_writing: int, _data: int) -> int:
    """Asks `this_thread.password`, and leaves what that raises in `this_thread.password_error`."""
    try:
        secret = this_thread.password()
        if len(secret) > room:
            raise ValueError(f"password cannot be longer than {room} bytes")
    except BaseException as error:
        this_thread.password_error = error
        return -1
    store(secret, buffer, room)
    return len(secret)


CHOOSE_PROTOCOL = Callback(choose_protocol, "llllil")
NAME_SERVER = Callback(name_server, "lll")
REPORT_MESSAGE = Callback(report_message, "iiillll")
LOG_KEY = Callback(log_key, "ll")
CLIENT_KEY = Callback(client_key, "lllili")
SERVER_KEY = Callback(server_key, "llli")
GIVE_PASSWORD = Callback(give_password, "liil")
