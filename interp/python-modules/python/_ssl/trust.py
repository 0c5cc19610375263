"""A context's keys, and the certificates that it trusts."""

import os

from _ctypes_core import Binding
from _hotloop_bindings import c_string

from . import callbacks
from .constants import ENCODING_PEM
from .openssl import Owned, check, items_of, last_error, lib, new_memory, pending_in, take_error

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Buffer, Callable
    from typing import Any

# OpenSSL's numbers for an error, and for the kinds of object in a store.
NO_START_LINE = 9, 108
CERTIFICATE, REVOCATION_LIST = 1, 2
SET_DH_PARAMETERS = 3


def file_name(path: Any, role: str) -> bytes:
    try:
        return c_string(os.fsencode(path))
    except TypeError:
        raise TypeError(f"{role} should be a valid filesystem path") from None


def check_loaded(result: int) -> None:
    """For the functions that read a file. If that cannot be opened, the error is the usual one."""
    if result == 1:
        return
    errno = Binding.errno()
    if errno and lib.ERR_peek_error() >> 31:
        lib.ERR_clear_error()
        raise OSError(errno, os.strerror(errno))
    raise take_error()


def password_bytes(password: object, complaint: str) -> bytes:
    if not isinstance(password, str | bytes | bytearray):
        raise TypeError(complaint)
    return password.encode() if isinstance(password, str) else bytes(password)


def load_chain(context: Owned, certfile: Any, keyfile: Any, password: Any) -> None:
    chain = file_name(certfile, "certfile")
    key = chain if keyfile is None else file_name(keyfile, "keyfile")
    state = callbacks.this_thread
    if callable(password):
        state.password = lambda: password_bytes(password(), "password callback must return a string")
    elif password is not None:
        secret = password_bytes(password, "password should be a string or callable")
        state.password = lambda: secret
    state.password_error = None
    lib.ERR_clear_error()
    lib.SSL_CTX_set_default_passwd_cb(context, None if password is None else callbacks.GIVE_PASSWORD.address)
    try:
        check_loaded(lib.SSL_CTX_use_certificate_chain_file(context, chain))
        check_loaded(lib.SSL_CTX_use_PrivateKey_file(context, key, ENCODING_PEM))
        check(lib.SSL_CTX_check_private_key(context))
    except OSError as error:
        raise state.password_error or error from None
    finally:
        lib.SSL_CTX_set_default_passwd_cb(context, None)
        state.password = state.password_error = None


def load_dh_parameters(context: Owned, path: Any) -> None:
    with open(os.fspath(path), "rb") as file:
        data = file.read()
    with new_memory(data) as memory, Owned(lib.PEM_read_bio_DHparams(memory, None, None, b""), lib.DH_free) as found:
        check(lib.SSL_CTX_ctrl(context, SET_DH_PARAMETERS, 0, found))


def trust_data(context: Owned, certificates: str | Buffer) -> None:
    """Takes PEM as text, or DER as bytes. Anything damaged is an error, not the end."""
    is_text = isinstance(certificates, str)
    try:
        data = certificates.encode("ascii") if isinstance(certificates, str) else bytes(memoryview(certificates))
    except TypeError, UnicodeEncodeError:
        raise TypeError("cadata should be an ASCII string or a bytes-like object") from None
    if not data:
        raise ValueError("Empty certificate data")
    parse, count = lib.PEM_read_bio_X509 if is_text else lib.d2i_X509_bio, 0
    lib.ERR_clear_error()
    with new_memory(data) as memory:
        while pending_in(memory) and (found := parse(memory, None, None, b"")):
            with Owned(found, lib.X509_free):
                check(lib.X509_STORE_add_cert(lib.SSL_CTX_get_cert_store(context), found))
            count += 1
    if not count:
        missing = "no start line" if is_text else "not enough data"
        raise take_error(text=f"{missing}: cadata does not contain a certificate")
    if lib.ERR_peek_last_error() and not (is_text and last_error() == NO_START_LINE):
        raise take_error()
    lib.ERR_clear_error()


def each_in_store[T](context: Owned, describe: Callable[[int, int], T]) -> list[T]:
    """What `describe` makes of each object's kind and its certificate, which is null for other kinds."""
    with context.kept():
        store = lib.SSL_CTX_get_cert_store(context)
        lib.X509_STORE_lock(store)
        try:
            objects = items_of(lib.X509_STORE_get0_objects(store))
            found = [(lib.X509_OBJECT_get_type(each), lib.X509_OBJECT_get0_X509(each)) for each in objects]
        finally:
            lib.X509_STORE_unlock(store)
        # A store never lets go of what it has.
        return [describe(kind, certificate) for kind, certificate in found]
