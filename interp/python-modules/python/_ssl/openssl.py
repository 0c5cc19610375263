"""The library itself, its errors, and its certificates as Python data."""

from _hotloop_bindings import Library, Word, read, read_word

from .constants import ENCODING_DER, ENCODING_PEM, SSL_ERROR_SSL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

lib = Library(
    "libssl.so.3",
    "_ssl",
    words="""ASN1_STRING_get0_data BIO_new BIO_s_mem ERR_peek_last_error OBJ_nid2obj OBJ_txt2obj OPENSSL_sk_value
    OpenSSL_version_num PEM_read_bio_X509 SSL_CTX_clear_options SSL_CTX_ctrl SSL_CTX_get0_param SSL_CTX_get_cert_store
    SSL_CTX_get_ciphers SSL_CTX_get_options SSL_CTX_new SSL_get0_param SSL_get0_verified_chain
    SSL_get_peer_cert_chain SSL_get1_peer_certificate SSL_get_current_cipher
    SSL_get_verify_result SSL_new TLS_client_method TLS_method TLS_server_method X509_NAME_ENTRY_get_data
    X509_NAME_ENTRY_get_object X509_NAME_get_entry X509_VERIFY_PARAM_get_flags X509_get0_notAfter X509_get0_notBefore
    X509_get_ext_d2i X509_get_issuer_name X509_get_serialNumber X509_get_subject_name a2i_IPADDRESS
    d2i_X509_bio""",
    strings="""ERR_lib_error_string ERR_reason_error_string OBJ_nid2ln OBJ_nid2sn OpenSSL_version SSL_CIPHER_get_name
    SSL_CIPHER_get_version SSL_get_version X509_get_default_cert_dir X509_get_default_cert_dir_env
    X509_get_default_cert_file X509_get_default_cert_file_env X509_verify_cert_error_string""",
)

SUBJECT_ALTERNATIVE_NAME = 85
# The kinds of alternative name that are reported, by OpenSSL's numbers.
NAME_KINDS = {1: "email", 2: "DNS", 6: "URI", 7: "IP Address"}


class SSLError(OSError):
    """An error occurred in the SSL implementation."""

    __module__ = "ssl"
    library: str | None = None
    reason: str | None = None

    def __str__(self) -> str:
        return self.strerror if isinstance(self.strerror, str) else str(self.args)


class SSLCertVerificationError(SSLError, ValueError):
    """A certificate could not be verified."""

    __module__ = "ssl"
    verify_code: int
    verify_message: str


class SSLZeroReturnError(SSLError):
    """The TLS session was closed cleanly."""

    __module__ = "ssl"


class SSLWantReadError(SSLError):
    """A non-blocking connection needs to read more before it can go on."""

    __module__ = "ssl"


class SSLWantWriteError(SSLError):
    """A non-blocking connection needs to write more before it can go on."""

    __module__ = "ssl"


class SSLSyscallError(SSLError):
    """A system call failed."""

    __module__ = "ssl"


class SSLEOFError(SSLError):
    """The connection ended abruptly."""

    __module__ = "ssl"


def last_reason() -> str | None:
    reason: bytes | None = lib.ERR_reason_error_string(lib.ERR_peek_last_error())
    return None if reason is None else reason.decode()


def take_error(kind: type[SSLError] = SSLError, detail: str = "") -> SSLError:
    """The newest error in this thread's queue, which is emptied."""
    text, source = last_reason() or "unknown error", lib.ERR_lib_error_string(lib.ERR_peek_last_error())
    lib.ERR_clear_error()
    library, reason = (source or b"SSL").decode().split()[0].upper(), text.upper().replace(" ", "_").replace("/", "_")
    error = kind(SSL_ERROR_SSL, f"[{library}: {reason}] {text}{detail}")
    error.library, error.reason = library, reason
    return error


def check(result: int) -> int:
    """For the functions that return zero or null when they fail."""
    if not result:
        raise take_error()
    return result


class Owned:
    """A structure of the library, which is freed with this object."""

    def __init__(self, address: int, free: Callable[[int], object]) -> None:
        self._address, self._free = address, free
        check(address)

    @property
    def address(self) -> int:
        if not self._address:
            raise ValueError("the TLS object has been freed")
        return self._address

    def __del__(self) -> None:
        address, self._address = self._address, 0
        self._free(address)

    def __enter__(self) -> int:
        return self.address

    def __exit__(self, *details: object) -> None:
        self.__del__()

    def __reduce__(self) -> Any:
        raise TypeError("cannot pickle or copy a TLS object")


def new_memory() -> Owned:
    return Owned(lib.BIO_new(lib.BIO_s_mem()), lib.BIO_free)


def pending_in(memory: int) -> int:
    size: int = lib.BIO_ctrl_pending(memory)
    return size


def read_memory(memory: int, size: int) -> bytes:
    room = bytearray(size)
    return bytes(room[: max(lib.BIO_read(memory, room, size), 0)])


def written_by(write: Callable[[int, int], object], subject: int) -> bytes:
    """What a function that writes to a BIO makes of the subject."""
    with new_memory() as memory:
        write(memory, subject)
        return read_memory(memory, pending_in(memory))


def items_of(stack: int) -> list[int]:
    return [lib.OPENSSL_sk_value(stack, index) for index in range(lib.OPENSSL_sk_num(stack))]


def object_name(subject: int, as_numbers: bool = False) -> str:
    room = bytearray(256)
    lib.OBJ_obj2txt(room, len(room), subject, as_numbers)
    return room.partition(b"\0")[0].decode()


def decode_name(name: int) -> tuple[tuple[tuple[str, str], ...], ...]:
    groups: dict[int, list[tuple[str, str]]] = {}
    for index in range(lib.X509_NAME_entry_count(name)):
        entry, text = lib.X509_NAME_get_entry(name, index), Word()
        size = check(lib.ASN1_STRING_to_UTF8(text, lib.X509_NAME_ENTRY_get_data(entry)) + 1) - 1
        pair = object_name(lib.X509_NAME_ENTRY_get_object(entry)), read(text.value, size).decode()
        lib.CRYPTO_free(text.value, None, 0)
        groups.setdefault(lib.X509_NAME_ENTRY_set(entry), []).append(pair)
    return tuple(map(tuple, groups.values()))


def decode_alternative_names(certificate: int) -> tuple[tuple[str, str], ...]:
    import ipaddress

    names, found = lib.X509_get_ext_d2i(certificate, SUBJECT_ALTERNATIVE_NAME, None, None), []
    for name in items_of(names):
        # A GENERAL_NAME is its kind, then a pointer to its value.
        if kind := NAME_KINDS.get(read(name, 1)[0]):
            value = read(lib.ASN1_STRING_get0_data(string := read_word(name + 8)), lib.ASN1_STRING_length(string))
            is_address = kind == "IP Address" and len(value) in (4, 16)
            found.append((kind, str(ipaddress.ip_address(value)) if is_address else value.decode("latin-1")))
    lib.GENERAL_NAMES_free(names)
    return tuple(found)


def decode_certificate(certificate: int) -> dict[str, object]:
    fields: dict[str, object] = {
        "subject": decode_name(lib.X509_get_subject_name(certificate)),
        "issuer": decode_name(lib.X509_get_issuer_name(certificate)),
        "version": lib.X509_get_version(certificate) + 1,
        "serialNumber": written_by(lib.i2a_ASN1_INTEGER, lib.X509_get_serialNumber(certificate)).decode(),
        "notBefore": written_by(lib.ASN1_TIME_print, lib.X509_get0_notBefore(certificate)).decode(),
        "notAfter": written_by(lib.ASN1_TIME_print, lib.X509_get0_notAfter(certificate)).decode(),
    }
    if names := decode_alternative_names(certificate):
        fields["subjectAltName"] = names
    return fields


class Certificate:
    """A copy of one certificate of a chain."""

    def __init__(self, certificate: int) -> None:
        self._der, self._info = written_by(lib.i2d_X509_bio, certificate), decode_certificate(certificate)
        self._pem = written_by(lib.PEM_write_bio_X509, certificate).decode()

    def public_bytes(self, format: int = ENCODING_PEM) -> bytes | str:
        if format not in (ENCODING_PEM, ENCODING_DER):
            raise ValueError("Unsupported format")
        return self._der if format == ENCODING_DER else self._pem

    def get_info(self) -> dict[str, object]:
        return dict(self._info)
