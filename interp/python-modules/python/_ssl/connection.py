"""One TLS connection, over a socket or over a pair of buffers."""

import os
import select
import time
from _thread import RLock

from _ctypes_core import Binding
from _hotloop_bindings import Word, c_string, read

from . import constants as c
from . import openssl
from .openssl import Owned, SSLEOFError, SSLError, check, lib, pending_in, take_error

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Buffer, Callable
    from typing import Any

    from .context import _SSLContext

# Commands of SSL_ctrl and BIO_ctrl.
SET_MODE, SET_SERVER_NAME, SET_END_RESULT = 33, 55, 130
# Writes may be partial, and may be tried again from another buffer.
MODE = 0x7
HOSTNAME_MISMATCH, ADDRESS_MISMATCH = 62, 64
RECEIVED_SHUTDOWN = 2
MAX_READ = 1 << 16


class SSLSession:
    """Sessions cannot be resumed, so there is never one of these."""


class MemoryBIO:
    """A buffer between a connection and whatever carries its bytes."""

    def __init__(self) -> None:
        self._memory, self._has_ended = openssl.new_memory(), False
        # Connections that use the buffer take its lock for their own.
        self._lock = RLock()

    @property
    def pending(self) -> int:
        with self._lock:
            return pending_in(self._memory.address)

    @property
    def eof(self) -> bool:
        return self._has_ended and not self.pending

    def read(self, size: int = -1, /) -> bytes:
        with self._lock:
            return openssl.read_memory(self._memory.address, self.pending if size < 0 else min(size, self.pending))

    def write(self, data: Buffer, /) -> int:
        if self._has_ended:
            raise SSLError("cannot write() after write_eof()")
        content = bytes(memoryview(data))
        with self._lock:
            return max(int(lib.BIO_write(self._memory.address, content, len(content))), 0)

    def write_eof(self) -> None:
        with self._lock:
            self._has_ended = True
            lib.BIO_ctrl(self._memory.address, SET_END_RESULT, 0, None)


class _SSLSocket:
    session, session_reused = None, False

    def __init__(
        self,
        context: _SSLContext,
        carrier: Any,
        server_side: bool,
        hostname: str | None,
        owner: object = None,
        session: object = None,
    ) -> None:
        if session is not None:
            raise TypeError("Value is not a SSLSession.")
        if context.protocol == (c.PROTOCOL_TLS_CLIENT if server_side else c.PROTOCOL_TLS_SERVER):
            wanted, made_for = ("server", "CLIENT") if server_side else ("client", "SERVER")
            raise SSLError(f"Cannot create a {wanted} socket with a PROTOCOL_TLS_{made_for} context")
        self._context, self.server_side, self.server_hostname, self.owner = context, bool(server_side), hostname, owner
        self._connection = Owned(lib.SSL_new(context._context.address), lib.SSL_free)
        ssl = self._connection.address
        lib.SSL_ctrl(ssl, SET_MODE, MODE, None)
        # OpenSSL must not be entered by two threads at once for one connection.
        self._lock = RLock()
        self._socket = None if isinstance(carrier, tuple) else carrier
        if self._socket is not None:
            check(lib.SSL_set_fd(ssl, self._socket.fileno()))
        else:
            for buffer in carrier:
                buffer._lock = self._lock
                lib.BIO_up_ref(buffer._memory.address)
            lib.SSL_set0_rbio(ssl, carrier[0]._memory.address)
            lib.SSL_set0_wbio(ssl, carrier[1]._memory.address)
        if hostname is not None:
            self._name_server(hostname)
        (lib.SSL_set_accept_state if server_side else lib.SSL_set_connect_state)(ssl)

    def _name_server(self, hostname: str) -> None:
        """Says whom the client wants, and has the certificate checked against that."""
        if not hostname or hostname.startswith("."):
            raise ValueError("server_hostname cannot be an empty string or start with a leading dot.")
        name, ssl = c_string(hostname), self._connection.address
        is_address = bool(parsed := lib.a2i_IPADDRESS(name))
        lib.ASN1_OCTET_STRING_free(parsed)
        if not is_address:
            check(lib.SSL_ctrl(ssl, SET_SERVER_NAME, 0, name))
        if self._context.check_hostname:
            expected = lib.SSL_get0_param(ssl)
            lib.X509_VERIFY_PARAM_set_hostflags(expected, self._context._host_flags)
            if is_address:
                check(lib.X509_VERIFY_PARAM_set1_ip_asc(expected, name))
            else:
                check(lib.X509_VERIFY_PARAM_set1_host(expected, name, len(name)))

    @property
    def context(self) -> _SSLContext:
        return self._context

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with self._lock:
            return function(self._connection.address, *arguments)

    def _failure(self, problem: int, errno: int) -> OSError:
        if problem == c.SSL_ERROR_ZERO_RETURN:
            return openssl.SSLZeroReturnError(problem, "TLS/SSL connection has been closed (EOF)")
        if problem == c.SSL_ERROR_WANT_READ:
            return openssl.SSLWantReadError(problem, "The operation did not complete (read)")
        if problem == c.SSL_ERROR_WANT_WRITE:
            return openssl.SSLWantWriteError(problem, "The operation did not complete (write)")
        reason = openssl.last_reason()
        if reason is None and errno and self._socket is not None:
            return OSError(errno, os.strerror(errno))
        if reason in (None, "unexpected eof while reading"):
            lib.ERR_clear_error()
            return SSLEOFError(c.SSL_ERROR_EOF, "EOF occurred in violation of protocol")
        if reason != "certificate verify failed":
            return take_error()
        code = self._call(lib.SSL_get_verify_result)
        mismatch = {HOSTNAME_MISMATCH: "Hostname", ADDRESS_MISMATCH: "IP address"}.get(code)
        message = lib.X509_verify_cert_error_string(code).decode()
        if mismatch is not None:
            message = f"{mismatch} mismatch, certificate is not valid for '{self.server_hostname}'."
        error = take_error(openssl.SSLCertVerificationError, f": {message}")
        vars(error).update(verify_code=code, verify_message=message)
        return error

    def _complete(self, action: str, function: Callable[..., int], *arguments: Any) -> int:
        """Makes a call again and again while the socket's time-out allows it to wait."""
        timeout = 0 if self._socket is None else self._socket.gettimeout()
        deadline = None if timeout is None else time.monotonic() + timeout
        while True:
            with self._lock:
                lib.ERR_clear_error()
                result, errno = self._call_without_blocking(function, arguments, timeout is None)
                if result > 0 or result == 0 and function is lib.SSL_shutdown:
                    return result
                problem = self._call(lib.SSL_get_error, result)
            if self._socket is None or timeout == 0 or problem not in (c.SSL_ERROR_WANT_READ, c.SSL_ERROR_WANT_WRITE):
                raise self._failure(problem, errno)
            if self._socket.fileno() < 0:
                raise SSLError("Underlying socket has been closed.")
            waiting = select.poll()
            waiting.register(self._socket, select.POLLIN if problem == c.SSL_ERROR_WANT_READ else select.POLLOUT)
            if not waiting.poll(None if deadline is None else max(deadline - time.monotonic(), 0) * 1000):
                raise TimeoutError(f"The {action} operation timed out")

    def _call_without_blocking(
        self, function: Callable[..., int], arguments: Any, would_block: bool
    ) -> tuple[int, int]:
        """A thread that waits to read must not hold the lock, or no other could write. Gives the result and errno."""
        descriptor = self._socket.fileno() if would_block and self._socket is not None else -1
        if descriptor >= 0:
            os.set_blocking(descriptor, False)
        try:
            return self._call(function, *arguments), Binding.errno()
        finally:
            if descriptor >= 0:
                os.set_blocking(descriptor, True)

    def do_handshake(self) -> None:
        self._complete("handshake", lib.SSL_do_handshake)

    def write(self, data: Buffer, /) -> int:
        content = memoryview(data).cast("B")[: 1 << 30]
        return self._complete("write", lib.SSL_write, content, len(content)) if content else 0

    def read(self, size: int, buffer: Buffer | None = None, /) -> bytes | int:
        if buffer is None:
            if size < 0:
                raise ValueError("size should not be negative")
            room = memoryview(bytearray(min(size, MAX_READ)))
        elif (room := memoryview(buffer).cast("B")[: min(size, MAX_READ) if size > 0 else MAX_READ]).readonly:
            raise TypeError("read() argument 2 must be read-write bytes-like object")
        try:
            count = self._complete("read", lib.SSL_read, room, len(room)) if room else 0
        except openssl.SSLZeroReturnError:
            if self._call(lib.SSL_get_shutdown) != RECEIVED_SHUTDOWN:
                raise
            count = 0
        return bytes(room[:count]) if buffer is None else count

    def pending(self) -> int:
        return int(self._call(lib.SSL_pending))

    def shutdown(self) -> Any:
        """Sends the closing alert and waits for the peer's. Returns the socket."""
        if not self._complete("read", lib.SSL_shutdown):
            self._complete("read", lib.SSL_shutdown)
        return self._socket

    def getpeercert(self, der: bool = False, /) -> bytes | dict[str, object] | None:
        if not self._call(lib.SSL_is_init_finished):
            raise ValueError("handshake not done yet")
        if not (found := self._call(lib.SSL_get1_peer_certificate)):
            return None
        with Owned(found, lib.X509_free) as certificate:
            if der:
                return openssl.written_by(lib.i2d_X509_bio, certificate)
            return openssl.decode_certificate(certificate) if self._context.verify_mode != c.CERT_NONE else {}

    def _chain(self, function: Callable[[int], int]) -> list[openssl.Certificate] | None:
        with self._lock:
            stack = self._call(function)
            return [openssl.Certificate(each) for each in openssl.items_of(stack)] if stack else None

    def get_verified_chain(self) -> list[openssl.Certificate] | None:
        return self._chain(lib.SSL_get0_verified_chain)

    def get_unverified_chain(self) -> list[openssl.Certificate] | None:
        chain = self._chain(lib.SSL_get_peer_cert_chain)
        # On a server OpenSSL leaves out the client's own certificate.
        if chain is not None and self.server_side and (found := self._call(lib.SSL_get1_peer_certificate)):
            with Owned(found, lib.X509_free) as certificate:
                chain.insert(0, openssl.Certificate(certificate))
        return chain

    def cipher(self) -> tuple[str, str, int] | None:
        if not (cipher := self._call(lib.SSL_get_current_cipher)):
            return None
        name, version = lib.SSL_CIPHER_get_name(cipher), lib.SSL_CIPHER_get_version(cipher)
        return name.decode(), version.decode(), lib.SSL_CIPHER_get_bits(cipher, None)

    def version(self) -> str | None:
        return self._call(lib.SSL_get_version).decode() if self._call(lib.SSL_is_init_finished) else None

    def selected_alpn_protocol(self) -> str | None:
        with self._lock:
            self._call(lib.SSL_get0_alpn_selected, name := Word(), size := Word())
            return read(name.value, size.value).decode() if name.value else None

    def compression(self) -> None:
        """Compression is always off."""
