"""What the library's `ssl` stands on: TLS by the system's OpenSSL 3, and so with the system's trusted certificates."""

import os

from _hotloop_bindings import c_string

from .certificates import Certificate, decode_file
from .connection import MemoryBIO, _SSLSocket
from .constants import *  # noqa: F403
from .context import DEFAULT_CIPHERS, _SSLContext
from .openssl import (
    SSLCertVerificationError,
    SSLEOFError,
    SSLError,
    SSLSyscallError,
    SSLWantReadError,
    SSLWantWriteError,
    SSLZeroReturnError,
    check,
    lib,
    object_name,
)
from .sessions import SSLSession

__all__ = [
    "Certificate", "MemoryBIO", "SSLCertVerificationError", "SSLEOFError", "SSLError", "SSLSession",
    "SSLSyscallError", "SSLWantReadError", "SSLWantWriteError", "SSLZeroReturnError", "_SSLContext", "_SSLSocket",
]  # fmt: skip

OPENSSL_VERSION: str = lib.OpenSSL_version(0).decode()
OPENSSL_VERSION_NUMBER: int = lib.OpenSSL_version_num()
OPENSSL_VERSION_INFO = _OPENSSL_API_VERSION = tuple(
    OPENSSL_VERSION_NUMBER >> shift & mask for shift, mask in ((28, 15), (20, 255), (12, 255), (4, 255), (0, 15))
)
_DEFAULT_CIPHERS = DEFAULT_CIPHERS
_test_decode_cert = decode_file


def get_default_verify_paths() -> tuple[str, ...]:
    """The variable and the default for the file of trusted certificates, then the same for their folder."""
    parts = "file_env", "file", "dir_env", "dir"
    return tuple(os.fsdecode(getattr(lib, f"X509_get_default_cert_{part}")()) for part in parts)


def nid2obj(nid: int, /) -> tuple[int, str, str, str]:
    """The number, the short name, the long name and the identifier of an ASN.1 object."""
    if not 0 < nid < 1 << 31 or not (found := lib.OBJ_nid2obj(nid)):
        lib.ERR_clear_error()
        raise ValueError("NID must be positive." if nid < 0 else f"unknown NID {nid}")
    return nid, lib.OBJ_nid2sn(nid).decode(), lib.OBJ_nid2ln(nid).decode(), object_name(found, as_numbers=True)


def txt2obj(txt: str, name: bool = False) -> tuple[int, str, str, str]:
    """Like nid2obj(), by identifier, or with `name` by either name too."""
    found = lib.OBJ_txt2obj(c_string(txt), not name)
    nid = lib.OBJ_obj2nid(found)
    lib.ASN1_OBJECT_free(found)
    if not nid:
        lib.ERR_clear_error()
        raise ValueError(f"unknown object '{txt}'")
    return nid2obj(nid)


def RAND_status() -> bool:
    return bool(lib.RAND_status())


def RAND_add(string: str | bytes, entropy: float, /) -> None:
    data = string.encode() if isinstance(string, str) else bytes(memoryview(string))
    lib.RAND_add(data, len(data), float(entropy))


def RAND_bytes(n: int, /) -> bytes:
    if n < 0:
        raise ValueError("num must be positive")
    check(lib.RAND_bytes(room := bytearray(n), n))
    return bytes(room)
