"""Sessions, with which a client can resume a connection's handshake."""

from _hotloop_bindings import Word, read

from .openssl import Owned, lib


class SSLSession:
    __module__ = "_ssl"
    __slots__ = "_context", "_session"
    _context: object
    _session: Owned

    def __new__(cls, *arguments: object) -> SSLSession:
        raise TypeError("cannot create '_ssl.SSLSession' instances")

    @staticmethod
    def _owning(session: int, context: object) -> SSLSession:
        self = object.__new__(SSLSession)
        self._session, self._context = Owned(session, lib.SSL_SESSION_free), context
        return self

    @property
    def id(self) -> bytes:
        with self._session.kept() as session:
            return read(lib.SSL_SESSION_get_id(session, size := Word()), size.as_int)

    @property
    def time(self) -> int:
        return int(lib.SSL_SESSION_get_time(self._session))

    @property
    def timeout(self) -> int:
        return int(lib.SSL_SESSION_get_timeout(self._session))

    @property
    def ticket_lifetime_hint(self) -> int:
        return int(lib.SSL_SESSION_get_ticket_lifetime_hint(self._session))

    @property
    def has_ticket(self) -> bool:
        return bool(lib.SSL_SESSION_has_ticket(self._session))

    def __eq__(self, other: object) -> bool:
        return self.id == other.id if isinstance(other, SSLSession) else NotImplemented
