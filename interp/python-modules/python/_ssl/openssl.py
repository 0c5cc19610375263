"""The library itself, its errors and its structures."""

from _hotloop_bindings import Library

from .constants import SSL_ERROR_SSL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

lib = Library(
    "libssl.so.3",
    "_ssl",
    words="""ASN1_STRING_get0_data BIO_ctrl BIO_ctrl_pending BIO_new BIO_new_file BIO_s_mem ERR_peek_error
    ERR_peek_last_error GENERAL_NAME_get0_value OBJ_nid2obj OBJ_txt2obj OPENSSL_sk_value OpenSSL_version_num
    PEM_read_bio_DHparams PEM_read_bio_X509 SSL_CTX_clear_options SSL_CTX_ctrl SSL_CTX_get0_param SSL_CTX_get_cert_store
    SSL_CTX_get_ciphers SSL_CTX_get_num_tickets SSL_CTX_get_options SSL_CTX_new SSL_SESSION_get_id
    SSL_SESSION_get_ticket_lifetime_hint SSL_SESSION_get_time SSL_SESSION_get_timeout SSL_get0_param
    SSL_get0_verified_chain SSL_get1_peer_certificate SSL_get1_session SSL_get_ciphers SSL_get_client_ciphers
    SSL_get_current_cipher SSL_get_current_compression SSL_get_peer_cert_chain SSL_get_verify_result SSL_new
    SSL_set_SSL_CTX TLS_client_method TLS_method TLS_server_method X509_NAME_ENTRY_get_data X509_NAME_ENTRY_get_object
    X509_NAME_get_entry X509_OBJECT_get0_X509 X509_STORE_get0_objects X509_VERIFY_PARAM_get_flags X509_get0_notAfter
    X509_get0_notBefore X509_get_ext_d2i X509_get_issuer_name X509_get_serialNumber X509_get_subject_name a2i_IPADDRESS
    d2i_X509_bio""",
    strings="""ERR_reason_error_string OBJ_nid2ln OBJ_nid2sn OpenSSL_version SSL_CIPHER_description SSL_CIPHER_get_name
    SSL_CIPHER_get_version SSL_COMP_get_name SSL_get_servername SSL_get_version X509_get_default_cert_dir
    X509_get_default_cert_dir_env X509_get_default_cert_file X509_get_default_cert_file_env
    X509_verify_cert_error_string""",
    holds_lock=True,
    wait="""PEM_read_bio_DHparams RAND_bytes SSL_CTX_load_verify_locations SSL_CTX_set_default_verify_paths
    SSL_CTX_use_PrivateKey_file SSL_CTX_use_certificate_chain_file SSL_do_handshake SSL_read SSL_shutdown SSL_write
    X509_STORE_lock""",
)
# OpenSSL must not free its tables at exit, when a daemon thread may be using them.
NO_CLEANING_AT_EXIT = 0x80000
lib.OPENSSL_init_crypto(NO_CLEANING_AT_EXIT, None)

LIBRARIES = {
    2: "SYS", 3: "BN", 4: "RSA", 5: "DH", 6: "EVP", 7: "BUF", 8: "OBJ", 9: "PEM", 10: "DSA", 11: "X509", 13: "ASN1",
    14: "CONF", 15: "CRYPTO", 16: "EC", 20: "SSL", 32: "BIO", 33: "PKCS7", 34: "X509V3", 35: "PKCS12", 36: "RAND",
    39: "OCSP", 40: "UI", 44: "OSSL_STORE", 57: "PROV", 60: "OSSL_DECODER",
}  # fmt: skip
# Reasons from here on are common to all of those, and have no names.
COMMON_REASONS = 1 << 18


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


def last_error() -> tuple[int, int]:
    """The library and the reason of the newest error in this thread's queue, or zeros."""
    code: int = lib.ERR_peek_last_error()
    return (2, code & 0x7FFFFFFF) if code >> 31 else (code >> 23 & 0xFF, code & 0x7FFFFF)


def take_error(
    kind: type[SSLError] = SSLError, code: int = SSL_ERROR_SSL, text: str = "", detail: str = ""
) -> SSLError:
    """The newest error in this thread's queue, which is emptied."""
    (source, number), words = last_error(), (lib.ERR_reason_error_string(lib.ERR_peek_last_error()) or b"").decode()
    lib.ERR_clear_error()
    library, reason = LIBRARIES.get(source), None
    if words and number < COMMON_REASONS:
        reason = words.upper().replace("SSL/TLS", "SSLV3").replace(" ", "_").replace("-", "_")
    label = "" if library is None else f"[{library}] " if reason is None else f"[{library}: {reason}] "
    error = kind(code, f"{label}{text or words or 'unknown error'}{detail}")
    error.library, error.reason = library, reason
    return error


def check(result: int) -> int:
    """For the functions that return zero or null when they fail."""
    if not result:
        raise take_error()
    return result


class Owned:
    """A structure of the library, which is freed with this object, or at the end of a `with` statement.

    Pass the object itself to C, not its address, so that it stays alive during the call.
    """

    __slots__ = "_address", "_free"

    def __init__(self, address: int, free: Callable[[int], object]) -> None:
        self._address, self._free = address, free
        check(address)

    def __index__(self) -> int:
        if not self._address:
            raise ValueError("the TLS object has been freed")
        return self._address

    def kept(self) -> Kept:
        return Kept(self)

    def __del__(self) -> None:
        address, self._address = self._address, 0
        if address:
            self._free(address)

    def __enter__(self) -> int:
        return self.__index__()

    def __exit__(self, *details: object) -> None:
        self.__del__()

    def __reduce__(self) -> Any:
        raise TypeError("cannot pickle or copy a TLS object")


class Kept:
    """Keeps a structure alive through a `with` statement that uses its parts."""

    def __init__(self, owned: Owned) -> None:
        self._owned = owned

    def __enter__(self) -> int:
        return self._owned.__index__()

    def __exit__(self, *details: object) -> None:
        del self._owned


def new_memory(content: bytes = b"") -> Owned:
    memory = Owned(lib.BIO_new(lib.BIO_s_mem()), lib.BIO_free)
    lib.BIO_write(memory, content, len(content))
    return memory


def pending_in(memory: int | Owned) -> int:
    size: int = lib.BIO_ctrl_pending(memory)
    return size


def read_memory(memory: int | Owned, size: int) -> bytes:
    room = bytearray(size)
    return bytes(memoryview(room)[: max(lib.BIO_read(memory, room, size), 0)])


def written_by(write: Callable[[int, int], object], subject: int) -> bytes:
    """What a function that writes to a BIO makes of the subject."""
    with new_memory() as memory:
        write(memory, subject)
        return read_memory(memory, pending_in(memory))


def items_of(stack: int) -> list[int]:
    return [lib.OPENSSL_sk_value(stack, index) for index in range(lib.OPENSSL_sk_num(stack))]


def object_name(subject: int, as_numbers: bool = False) -> str:
    room = bytearray(max(lib.OBJ_obj2txt(None, 0, subject, as_numbers), 0) + 1)
    lib.OBJ_obj2txt(room, len(room), subject, as_numbers)
    return room.partition(b"\0")[0].decode()


def describe_cipher(cipher: int) -> tuple[str, str, int]:
    name, version = lib.SSL_CIPHER_get_name(cipher), lib.SSL_CIPHER_get_version(cipher)
    return name.decode(), version.decode(), lib.SSL_CIPHER_get_bits(cipher, None)
