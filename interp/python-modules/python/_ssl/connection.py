"""One TLS connection, over a socket or over a pair of buffers."""

import os
import select
import time
from _operator import index
from _thread import RLock, allocate_lock
from _weakref import ref

from _ctypes_core import Binding
from _hotloop_bindings import Word, c_string, read

from . import callbacks, openssl
from . import constants as c
from .certificates import Certificate, decode_certificate, encode_certificate
from .openssl import Owned, SSLEOFError, SSLError, check, describe_cipher, items_of, lib, pending_in, take_error
from .sessions import SSLSession

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Buffer, Callable
    from typing import Any

    from .context import _SSLContext

# Commands of SSL_ctrl and BIO_ctrl.
SET_MODE, SET_SERVER_NAME, SET_END_RESULT = 33, 55, 130
# A write succeeds only when all of it is sent, and may be tried again from another buffer.
MODE = 0x6
# Bits of a verification mode.
VERIFY_PEER, VERIFY_AFTER_HANDSHAKE = 1, 8
# OpenSSL's numbers for errors.
SYSTEM_LIBRARY, VERIFY_FAILED, UNEXPECTED_EOF = 2, (20, 134), (20, 294)
HOSTNAME_MISMATCH, ADDRESS_MISMATCH = 62, 64
SENT_SHUTDOWN, RECEIVED_SHUTDOWN = 1, 2
# One read gives at most one record, which is smaller than this.
MAX_READ = 1 << 15
MAX_WRITE = (1 << 31) - 1


def bytes_of(data: Buffer) -> memoryview:
    content = memoryview(data)
    if not content.c_contiguous:
        raise BufferError("memoryview: underlying buffer is not C-contiguous")
    if content.nbytes > MAX_WRITE:
        raise OverflowError(f"string longer than {MAX_WRITE} bytes")
    return content.cast("B") if content.nbytes else memoryview(bytearray())


def free_connection(ssl: int) -> None:
    # OpenSSL would take a connection that ends with no closing alert for a bad one, and forget its session.
    lib.SSL_set_shutdown(ssl, lib.SSL_get_shutdown(ssl) | SENT_SHUTDOWN)
    lib.SSL_free(ssl)


class MemoryBIO:
    """A buffer between a connection and whatever carries its bytes."""

    __module__ = "_ssl"

    def __init__(self) -> None:
        self._memory, self._has_ended = openssl.new_memory(), False
        # Connections that use the buffer take its lock for their own.
        self._lock = RLock()

    @property
    def pending(self) -> int:
        with self._lock:
            return pending_in(self._memory)

    @property
    def eof(self) -> bool:
        return self._has_ended and not self.pending

    def read(self, size: int = -1, /) -> bytes:
        size = index(size)
        with self._lock:
            return openssl.read_memory(self._memory, self.pending if size < 0 else min(size, self.pending))

    def write(self, data: Buffer, /) -> int:
        content = bytes_of(data)
        if self._has_ended:
            raise SSLError("cannot write() after write_eof()")
        with self._lock:
            return max(int(lib.BIO_write(self._memory, content, len(content))), 0)

    def write_eof(self) -> None:
        with self._lock:
            self._has_ended = True
            lib.BIO_ctrl(self._memory, SET_END_RESULT, 0, None)


class _SSLSocket:
    __module__ = "_ssl"

    def __new__(cls, *arguments: object) -> _SSLSocket:
        raise TypeError("cannot create '_ssl._SSLSocket' instances")

    def _open(self, context: _SSLContext, carrier: Any, server_side: bool, hostname: str | None) -> None:
        """The carrier is a socket, or a pair of buffers."""
        if context._settings.protocol == (c.PROTOCOL_TLS_CLIENT if server_side else c.PROTOCOL_TLS_SERVER):
            wanted, made_for = ("server", "CLIENT") if server_side else ("client", "SERVER")
            raise SSLError(f"Cannot create a {wanted} socket with a PROTOCOL_TLS_{made_for} context")
        self._context, self._is_server, self._hostname = context, bool(server_side), hostname
        self._owner: Callable[[], object] | None = None
        # What a message callback raised, until the call that it happened in ends.
        self._callback_error: BaseException | None = None
        self._has_met_end = False
        lib.ERR_clear_error()
        self._connection = ssl = Owned(lib.SSL_new(context._settings.handle), free_connection)
        lib.SSL_ctrl(ssl, SET_MODE, MODE, None)
        # OpenSSL must not be entered by two threads at once for one connection.
        self._lock = RLock()
        # Nor may one write start while another waits to be finished.
        self._write_lock = allocate_lock()
        self._socket: Callable[[], Any] | None = None
        if isinstance(carrier, tuple):
            for buffer in carrier:
                buffer._lock = self._lock
                lib.BIO_up_ref(buffer._memory)
            lib.SSL_set0_rbio(ssl, carrier[0]._memory)
            lib.SSL_set0_wbio(ssl, carrier[1]._memory)
        else:
            self._socket = ref(carrier)
            check(lib.SSL_set_fd(ssl, carrier.fileno()))
        if server_side:
            lib.SSL_set_session_id_context(ssl, b"Python", 6)
        if context._settings.authenticates_later:
            if not server_side:
                lib.SSL_set_post_handshake_auth(ssl, True)
            elif (mode := lib.SSL_get_verify_mode(ssl)) & VERIFY_PEER:
                lib.SSL_set_verify(ssl, mode | VERIFY_AFTER_HANDSHAKE, None)
        if hostname is not None:
            self._name_server(hostname)
        (lib.SSL_set_accept_state if server_side else lib.SSL_set_connect_state)(ssl)

    def _name_server(self, hostname: str) -> None:
        """Says whom the client wants, and has the certificate checked against that."""
        if not hostname or hostname.startswith("."):
            raise ValueError("server_hostname cannot be an empty string or start with a leading dot.")
        if "\0" in hostname:
            raise TypeError("argument must be encoded string without null bytes, not str")
        name, ssl = c_string(hostname.encode("ascii")), self._connection
        is_address = bool(parsed := lib.a2i_IPADDRESS(name))
        lib.ASN1_OCTET_STRING_free(parsed)
        if not is_address:
            check(lib.SSL_ctrl(ssl, SET_SERVER_NAME, 0, name))
        if self._context._settings.checks_hostname:
            expected = lib.SSL_get0_param(ssl)
            lib.X509_VERIFY_PARAM_set_hostflags(expected, self._context._settings.host_flags)
            if is_address:
                check(lib.X509_VERIFY_PARAM_set1_ip_asc(expected, name))
            else:
                check(lib.X509_VERIFY_PARAM_set1_host(expected, name, len(name)))

    @property
    def context(self) -> _SSLContext:
        return self._context

    @context.setter
    def context(self, context: _SSLContext) -> None:
        from .context import _SSLContext

        if not isinstance(context, _SSLContext):
            raise TypeError("The value must be a SSLContext")
        self._context = context
        self._call(lib.SSL_set_SSL_CTX, context._settings.handle)
        is_reported = context._settings.message_callback is not None
        self._call(lib.SSL_set_msg_callback, callbacks.REPORT_MESSAGE.address if is_reported else None)

    @property
    def server_side(self) -> bool:
        return self._is_server

    @property
    def server_hostname(self) -> str | None:
        return self._hostname

    @property
    def owner(self) -> object:
        return self._owner and self._owner()

    @owner.setter
    def owner(self, owner: object) -> None:
        self._owner = ref(owner)

    def _public_face(self) -> object:
        """What callbacks are given, or None if that has been collected."""
        reference = self._owner or self._socket
        return self if reference is None else reference()

    @property
    def session(self) -> SSLSession | None:
        found = self._call(lib.SSL_get1_session)
        return SSLSession._owning(found, self._context) if found else None

    @session.setter
    def session(self, session: SSLSession) -> None:
        if not isinstance(session, SSLSession):
            raise TypeError("Value is not a SSLSession.")
        if session._context is not self._context:
            raise ValueError("Session refers to a different SSLContext.")
        if self._is_server:
            raise ValueError("Cannot set session for server-side SSLSocket.")
        if self._call(lib.SSL_is_init_finished):
            raise ValueError("Cannot set session after handshake.")
        check(self._call(lib.SSL_set_session, session._session))

    @property
    def session_reused(self) -> bool:
        return bool(self._call(lib.SSL_session_reused))

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with self._lock:
            return function(self._connection, *arguments)

    def _failure(self, problem: int, errno: int) -> OSError:
        if problem == c.SSL_ERROR_ZERO_RETURN:
            return take_error(openssl.SSLZeroReturnError, problem, "TLS/SSL connection has been closed (EOF)")
        if problem == c.SSL_ERROR_WANT_READ:
            return openssl.SSLWantReadError(problem, "The operation did not complete (read)")
        if problem == c.SSL_ERROR_WANT_WRITE:
            return openssl.SSLWantWriteError(problem, "The operation did not complete (write)")
        source, reason = cause = openssl.last_error()
        if source == SYSTEM_LIBRARY or not source and errno and self._socket is not None:
            lib.ERR_clear_error()
            return OSError(reason or errno, os.strerror(reason or errno))
        if not source or cause == UNEXPECTED_EOF:
            self._has_met_end = True
            return take_error(SSLEOFError, c.SSL_ERROR_EOF, "EOF occurred in violation of protocol")
        if cause != VERIFY_FAILED:
            return take_error()
        code = self._call(lib.SSL_get_verify_result)
        mismatch = {HOSTNAME_MISMATCH: "Hostname", ADDRESS_MISMATCH: "IP address"}.get(code)
        message = lib.X509_verify_cert_error_string(code).decode()
        if mismatch is not None:
            message = f"{mismatch} mismatch, certificate is not valid for '{self._hostname}'."
        error = take_error(openssl.SSLCertVerificationError, detail=f": {message}")
        vars(error).update(verify_code=code, verify_message=message)
        return error

    def _carrier(self) -> Any:
        """The socket, or None for buffers."""
        if self._socket is None:
            return None
        if (socket := self._socket()) is None:
            raise SSLError("Underlying socket connection gone")
        # The descriptor of a closed socket may be another file's by now.
        if socket.fileno() < 0:
            raise SSLError("Underlying socket has been closed.")
        return socket

    def _complete(self, action: str, function: Callable[..., int], *arguments: Any) -> int:
        """Makes a call again and again while the socket's time-out allows it to wait."""
        socket = self._carrier()
        timeout = 0 if socket is None else socket.gettimeout()
        deadline = time.monotonic() + timeout if timeout else None
        while True:
            with self._lock:
                result, errno = self._attempt(function, arguments, socket.fileno() if timeout is None else -1)
                if result > 0 or result == 0 and function is lib.SSL_shutdown:
                    return result
                problem = lib.SSL_get_error(self._connection, result)
            if timeout == 0 or problem not in (c.SSL_ERROR_WANT_READ, c.SSL_ERROR_WANT_WRITE):
                raise self._failure(problem, errno)
            waiting = select.poll()
            waiting.register(self._carrier(), select.POLLIN if problem == c.SSL_ERROR_WANT_READ else select.POLLOUT)
            if not waiting.poll(None if deadline is None else max(deadline - time.monotonic(), 0) * 1000):
                raise TimeoutError(f"The {action} operation timed out")
            self._carrier()

    def _attempt(self, function: Callable[..., int], arguments: Any, blocking: int) -> tuple[int, int]:
        """Gives the result and errno. `blocking` is the socket's descriptor if that would wait.

        It must not, because a thread that waits to read would hold the lock, and no other could write.
        """
        state = callbacks.this_thread
        outer, state.connection = getattr(state, "connection", None), self
        if blocking >= 0:
            os.set_blocking(blocking, False)
        try:
            lib.ERR_clear_error()
            outcome = function(self._connection, *arguments), Binding.errno()
        finally:
            state.connection = outer
            if blocking >= 0:
                os.set_blocking(blocking, True)
        if self._callback_error is not None:
            error, self._callback_error = self._callback_error, None
            lib.ERR_clear_error()
            raise error
        return outcome

    def _check_not_ended(self) -> None:
        """Once the peer has vanished, what OpenSSL reports depends on its version."""
        if self._has_met_end:
            raise SSLEOFError(c.SSL_ERROR_EOF, "EOF occurred in violation of protocol")

    def do_handshake(self) -> None:
        self._check_not_ended()
        self._complete("handshake", lib.SSL_do_handshake)

    def write(self, data: Buffer, /) -> int:
        content = bytes_of(data)
        self._check_not_ended()
        with self._write_lock:
            return self._complete("write", lib.SSL_write, content, len(content)) if content else 0

    def read(self, size: int, buffer: Buffer | None = None, /) -> bytes | int:
        if buffer is None:
            if size < 0:
                raise ValueError("size should not be negative")
            room = memoryview(bytearray(min(size, MAX_READ)))
        elif (room := bytes_of(buffer)[: min(size, MAX_READ) if size > 0 else MAX_READ]).readonly:
            raise TypeError("read() argument 2 must be read-write bytes-like object")
        self._check_not_ended()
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
        return self._carrier()

    def verify_client_post_handshake(self) -> None:
        """Asks for the client's certificate with the next write."""
        check(self._call(lib.SSL_verify_client_post_handshake))

    def getpeercert(self, der: bool = False, /) -> bytes | dict[str, object] | None:
        if not self._call(lib.SSL_is_init_finished):
            raise ValueError("handshake not done yet")
        if not (found := self._call(lib.SSL_get1_peer_certificate)):
            return None
        with Owned(found, lib.X509_free) as certificate:
            if der:
                return encode_certificate(certificate)
            is_verified = lib.SSL_CTX_get_verify_mode(self._context._settings.handle) & VERIFY_PEER
            return decode_certificate(certificate) if is_verified else {}

    def _chain(self, function: Callable[[Owned], int]) -> list[Certificate] | None:
        with self._lock:
            stack = function(self._connection)
            return list(map(Certificate._sharing, items_of(stack))) if stack else None

    def get_verified_chain(self) -> list[Certificate] | None:
        return self._chain(lib.SSL_get0_verified_chain)

    def get_unverified_chain(self) -> list[Certificate] | None:
        chain = self._chain(lib.SSL_get_peer_cert_chain)
        # On a server OpenSSL leaves out the client's own certificate.
        if chain is not None and self._is_server and (found := self._call(lib.SSL_get1_peer_certificate)):
            with Owned(found, lib.X509_free) as certificate:
                chain.insert(0, Certificate._sharing(certificate))
        return chain

    def get_channel_binding(self, cb_type: str = "tls-unique") -> bytes | None:
        """The first Finished message of the last handshake."""
        if cb_type != "tls-unique":
            raise ValueError(f"'{cb_type}' channel binding type not implemented")
        is_ours = self.session_reused == self._is_server
        room = bytearray(128)
        size = self._call(lib.SSL_get_finished if is_ours else lib.SSL_get_peer_finished, room, len(room))
        return bytes(room[:size]) or None

    def cipher(self) -> tuple[str, str, int] | None:
        cipher = self._call(lib.SSL_get_current_cipher)
        return describe_cipher(cipher) if cipher else None

    def shared_ciphers(self) -> list[tuple[str, str, int]] | None:
        with self._lock:
            ours, theirs = lib.SSL_get_ciphers(self._connection), lib.SSL_get_client_ciphers(self._connection)
            if not ours or not theirs:
                return None
            offered = set(items_of(theirs))
            return [describe_cipher(cipher) for cipher in items_of(ours) if cipher in offered]

    def version(self) -> str | None:
        return self._call(lib.SSL_get_version).decode() if self._call(lib.SSL_is_init_finished) else None

    def selected_alpn_protocol(self) -> str | None:
        with self._lock:
            self._call(lib.SSL_get0_alpn_selected, name := Word(), size := Word())
            return read(name.value, size.value).decode() if name.value else None

    def compression(self) -> str | None:
        method = self._call(lib.SSL_get_current_compression)
        return lib.SSL_COMP_get_name(method).decode() if method else None
