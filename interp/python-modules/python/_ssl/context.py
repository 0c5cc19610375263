"""The settings and certificates that connections share."""

import os
from _operator import index

from _ctypes_core import view
from _hotloop_bindings import Callback, c_string, read

from . import constants as c
from .connection import MemoryBIO, _SSLSocket
from .openssl import Owned, SSLError, check, items_of, lib, new_memory, pending_in

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Buffer
    from typing import Any, Self

DEFAULT_CIPHERS = "@SECLEVEL=2:ECDH+AESGCM:ECDH+CHACHA20:ECDH+AES:DHE+AES:!aNULL:!eNULL:!aDSS:!SHA1:!AESCCM"
DEFAULT_OPTIONS = c.OP_ALL | c.OP_NO_SSLv3 | c.OP_NO_COMPRESSION | c.OP_CIPHER_SERVER_PREFERENCE
# The protocols that stand for one version.
FIXED_VERSIONS = {
    c.PROTOCOL_TLSv1: c.PROTO_TLSv1,
    c.PROTOCOL_TLSv1_1: c.PROTO_TLSv1_1,
    c.PROTOCOL_TLSv1_2: c.PROTO_TLSv1_2,
}
METHODS = {c.PROTOCOL_TLS_CLIENT: "TLS_client_method", c.PROTOCOL_TLS_SERVER: "TLS_server_method"}
# OpenSSL's verification mode for each of CERT_NONE, CERT_OPTIONAL and CERT_REQUIRED.
VERIFY_MODES = 0, 1, 3
# Commands of SSL_CTX_ctrl.
SET_GROUPS, SET_MINIMUM, SET_MAXIMUM, GET_MINIMUM, GET_MAXIMUM = 92, 123, 124, 130, 131
ALPN_ACCEPTED, ALPN_DECLINED = 0, 3


def existing(path: Any) -> bytes | None:
    """Raises the usual error for a missing file, which OpenSSL would not."""
    if path is None:
        return None
    os.stat(name := os.fsencode(path))
    return name


def unsupported(name: str) -> property:
    def refuse(self: object, value: object) -> None:
        if value is not None:
            raise NotImplementedError(f"hotloop's ssl has no {name}; see docs/compatibility.md")

    return property(lambda self: None, refuse)


class _SSLContext:
    _context: Owned
    _protocol: int
    _checks_hostname = False
    _flags_for_hosts = c.HOSTFLAG_NO_PARTIAL_WILDCARDS
    _alpn = b""
    _alpn_chooser: Callback | None = None
    _authenticates_later = False

    def __new__(cls, protocol: int) -> Self:
        if protocol not in (c.PROTOCOL_TLS, *METHODS, *FIXED_VERSIONS):
            raise ValueError(f"invalid or unsupported protocol version {protocol}")
        self = super().__new__(cls)
        self._protocol = protocol = index(protocol)
        self._context = Owned(lib.SSL_CTX_new(getattr(lib, METHODS.get(protocol, "TLS_method"))()), lib.SSL_CTX_free)
        context = self._context.address
        lib.SSL_CTX_set_options(context, DEFAULT_OPTIONS)
        check(lib.SSL_CTX_set_cipher_list(context, DEFAULT_CIPHERS.encode()))
        lib.SSL_CTX_ctrl(context, SET_MINIMUM, FIXED_VERSIONS.get(protocol, c.PROTO_TLSv1_2), None)
        lib.SSL_CTX_ctrl(context, SET_MAXIMUM, FIXED_VERSIONS.get(protocol, 0), None)
        lib.SSL_CTX_set_session_id_context(context, b"Python", 6)
        lib.X509_VERIFY_PARAM_set_flags(lib.SSL_CTX_get0_param(context), c.VERIFY_X509_TRUSTED_FIRST)
        if protocol == c.PROTOCOL_TLS_CLIENT:
            self._checks_hostname = True
            lib.SSL_CTX_set_verify(context, VERIFY_MODES[c.CERT_REQUIRED], None)
        return self

    sni_callback = unsupported("sni_callback")
    _msg_callback = unsupported("message callback")

    @property
    def protocol(self) -> int:
        return self._protocol

    @property
    def check_hostname(self) -> bool:
        return self._checks_hostname

    @check_hostname.setter
    def check_hostname(self, is_checked: bool) -> None:
        if is_checked and self.verify_mode == c.CERT_NONE:
            self.verify_mode = c.CERT_REQUIRED
        self._checks_hostname = bool(is_checked)

    @property
    def verify_mode(self) -> int:
        return VERIFY_MODES.index(lib.SSL_CTX_get_verify_mode(self._context.address))

    @verify_mode.setter
    def verify_mode(self, mode: int) -> None:
        if index(mode) not in range(len(VERIFY_MODES)):
            raise ValueError("invalid value for verify_mode")
        if mode == c.CERT_NONE and self._checks_hostname:
            raise ValueError("Cannot set verify_mode to CERT_NONE when check_hostname is enabled.")
        lib.SSL_CTX_set_verify(self._context.address, VERIFY_MODES[mode], None)

    @property
    def verify_flags(self) -> int:
        return int(lib.X509_VERIFY_PARAM_get_flags(lib.SSL_CTX_get0_param(self._context.address)))

    @verify_flags.setter
    def verify_flags(self, flags: int) -> None:
        parameters = lib.SSL_CTX_get0_param(self._context.address)
        lib.X509_VERIFY_PARAM_clear_flags(parameters, ~index(flags))
        check(lib.X509_VERIFY_PARAM_set_flags(parameters, index(flags)))

    @property
    def _host_flags(self) -> int:
        return self._flags_for_hosts

    @_host_flags.setter
    def _host_flags(self, flags: int) -> None:
        self._flags_for_hosts = index(flags)

    @property
    def options(self) -> int:
        return int(lib.SSL_CTX_get_options(self._context.address))

    @options.setter
    def options(self, options: int) -> None:
        lib.SSL_CTX_clear_options(self._context.address, ~index(options))
        lib.SSL_CTX_set_options(self._context.address, index(options))

    def _limit_version(self, command: int, version: int) -> None:
        if self._protocol in FIXED_VERSIONS:
            raise ValueError("The context's protocol doesn't support modification of highest and lowest version.")
        # Zero is no limit.
        lowest, highest = (0, c.PROTO_TLSv1_3) if command == SET_MINIMUM else (c.PROTO_TLSv1, 0)
        number = {c.PROTO_MINIMUM_SUPPORTED: lowest, c.PROTO_MAXIMUM_SUPPORTED: highest}.get(version, index(version))
        if not lib.SSL_CTX_ctrl(self._context.address, command, number, None):
            raise ValueError(f"Unsupported protocol version {version:#x}")

    @property
    def minimum_version(self) -> int:
        return lib.SSL_CTX_ctrl(self._context.address, GET_MINIMUM, 0, None) or c.PROTO_MINIMUM_SUPPORTED

    @minimum_version.setter
    def minimum_version(self, version: int) -> None:
        self._limit_version(SET_MINIMUM, version)

    @property
    def maximum_version(self) -> int:
        return lib.SSL_CTX_ctrl(self._context.address, GET_MAXIMUM, 0, None) or c.PROTO_MAXIMUM_SUPPORTED

    @maximum_version.setter
    def maximum_version(self, version: int) -> None:
        self._limit_version(SET_MAXIMUM, version)

    @property
    def post_handshake_auth(self) -> bool:
        return self._authenticates_later

    @post_handshake_auth.setter
    def post_handshake_auth(self, is_allowed: bool) -> None:
        self._authenticates_later = bool(is_allowed)
        lib.SSL_CTX_set_post_handshake_auth(self._context.address, self._authenticates_later)

    @property
    def num_tickets(self) -> int:
        return int(lib.SSL_CTX_get_num_tickets(self._context.address))

    @num_tickets.setter
    def num_tickets(self, count: int) -> None:
        if index(count) < 0:
            raise ValueError("value must be non-negative")
        lib.SSL_CTX_set_num_tickets(self._context.address, index(count))

    @property
    def security_level(self) -> int:
        return int(lib.SSL_CTX_get_security_level(self._context.address))

    def set_ciphers(self, cipherlist: str, /) -> None:
        if not lib.SSL_CTX_set_cipher_list(self._context.address, c_string(cipherlist)):
            lib.ERR_clear_error()
            raise SSLError("No cipher can be selected.")

    def get_ciphers(self) -> list[dict[str, object]]:
        return [
            {
                "id": lib.SSL_CIPHER_get_id(cipher),
                "name": lib.SSL_CIPHER_get_name(cipher).decode(),
                "protocol": lib.SSL_CIPHER_get_version(cipher).decode(),
                "strength_bits": lib.SSL_CIPHER_get_bits(cipher, None),
            }
            for cipher in items_of(lib.SSL_CTX_get_ciphers(self._context.address))
        ]

    def set_ecdh_curve(self, name: str, /) -> None:
        if not lib.SSL_CTX_ctrl(self._context.address, SET_GROUPS, 0, c_string(name)):
            lib.ERR_clear_error()
            raise ValueError(f"unknown elliptic curve name {name!r}")

    def _set_alpn_protocols(self, protocols: Buffer, /) -> None:
        self._alpn = offered = bytes(memoryview(protocols))
        check(lib.SSL_CTX_set_alpn_protos(self._context.address, offered, len(offered)) == 0)
        # A client is never asked to choose.
        if self._protocol != c.PROTOCOL_TLS_CLIENT and self._alpn_chooser is None:
            self._alpn_chooser = Callback(self._choose_protocol, "llllil")
            lib.SSL_CTX_set_alpn_select_cb(self._context.address, self._alpn_chooser.address, None)

    def _choose_protocol(self, _ssl: int, chosen: int, chosen_size: int, offer: int, size: int, _data: int) -> int:
        """Points to the first of the server's protocols that the client offers. Each is its length, then its name."""

        def offsets(listing: bytes) -> dict[bytes, int]:
            found, at = {}, 0
            while at < len(listing):
                found[listing[at + 1 : at + 1 + listing[at]]] = at + 1
                at += 1 + listing[at]
            return found

        theirs = offsets(read(offer, size))
        for name in offsets(self._alpn):
            if name in theirs:
                view(chosen, 8).cast("Q")[0], view(chosen_size, 1)[0] = offer + theirs[name], len(name)
                return ALPN_ACCEPTED
        return ALPN_DECLINED

    def set_default_verify_paths(self) -> None:
        check(lib.SSL_CTX_set_default_verify_paths(self._context.address))

    def load_verify_locations(self, cafile: Any = None, capath: Any = None, cadata: str | Buffer | None = None) -> None:
        if cafile is None and capath is None and cadata is None:
            raise TypeError("cafile, capath and cadata cannot be all omitted")
        if cadata is not None:
            self._trust(cadata)
        if cafile is not None or capath is not None:
            folder = None if capath is None else c_string(os.fsencode(capath))
            check(lib.SSL_CTX_load_verify_locations(self._context.address, existing(cafile), folder))

    def _trust(self, certificates: str | Buffer) -> None:
        data = certificates.encode("ascii") if isinstance(certificates, str) else bytes(memoryview(certificates))
        parse, count = lib.PEM_read_bio_X509 if isinstance(certificates, str) else lib.d2i_X509_bio, 0
        with new_memory() as memory:
            lib.BIO_write(memory, data, len(data))
            while pending_in(memory) and (found := parse(memory, None, None, b"")):
                with Owned(found, lib.X509_free) as certificate:
                    check(lib.X509_STORE_add_cert(lib.SSL_CTX_get_cert_store(self._context.address), certificate))
                count += 1
        lib.ERR_clear_error()
        if not count:
            raise SSLError(0, "cadata does not contain a certificate")

    def load_cert_chain(self, certfile: Any, keyfile: Any = None, password: Any = None) -> None:
        chain, context = existing(os.fspath(certfile)), self._context.address
        key = chain if keyfile is None else existing(keyfile)
        if callable(password):
            # It is asked for only if it is needed.
            with open(key or b"", "rb") as file:
                password = password() if b"ENCRYPTED" in file.read() else None
        secret = (
            None
            if password is None
            else bytearray(c_string(password if isinstance(password, str) else bytes(memoryview(password))) + b"\0")
        )
        lib.SSL_CTX_set_default_passwd_cb_userdata(context, secret)
        try:
            check(lib.SSL_CTX_use_certificate_chain_file(context, chain))
            check(lib.SSL_CTX_use_PrivateKey_file(context, key, c.ENCODING_PEM))
            check(lib.SSL_CTX_check_private_key(context))
        finally:
            lib.SSL_CTX_set_default_passwd_cb_userdata(context, None)
            if secret is not None:
                secret[:] = bytes(len(secret))

    def _wrap_socket(self, sock: Any, server_side: bool, server_hostname: str | None = None, **rest: Any) -> _SSLSocket:
        return _SSLSocket(self, sock, server_side, server_hostname, **rest)

    def _wrap_bio(
        self,
        incoming: MemoryBIO,
        outgoing: MemoryBIO,
        server_side: bool,
        server_hostname: str | None = None,
        **rest: Any,
    ) -> _SSLSocket:
        if not isinstance(incoming, MemoryBIO) or not isinstance(outgoing, MemoryBIO):
            raise TypeError("incoming and outgoing must be MemoryBIO objects")
        return _SSLSocket(self, (incoming, outgoing), server_side, server_hostname, **rest)
