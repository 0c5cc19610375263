"""The native half of `curses.panel`, over the system's library of panels."""

from _curses.library import ERR, integer, require
from _curses.windows import window as _Window
from _weakref import ref

from _hotloop_bindings import Library

__all__ = ["bottom_panel", "error", "new_panel", "panel", "top_panel", "update_panels", "version"]

version = "1.0"
_c = Library("libpanelw.so.6", "_curses_panel", words="new_panel panel_above panel_below", strings="", holds_lock=True)
_by_address: dict[int, ref[panel]] = {}
_UNSET = object()


class error(Exception):
    pass


def _check(status: int, function: str) -> None:
    if status == ERR:
        raise error(f"{function}() returned ERR")


def _address_of(win: _Window) -> int:
    if not isinstance(win, _Window):
        raise TypeError(f"argument must be _curses.window, not {type(win).__name__}")
    return win._address


def _neighbour(direction: str, address: int) -> panel | None:
    """Passes over panels that have been dropped, and not yet finalised."""
    require("initscr")
    while address := getattr(_c, direction)(address):
        if (found := _by_address[address]()) is not None:
            return found
    return None


class panel:
    __slots__ = ("__weakref__", "_address", "_user_pointer", "_window")
    _address: int
    _user_pointer: object
    _window: _Window

    def __new__(cls, *arguments: object, **keywords: object) -> panel:
        raise TypeError("cannot create '_curses_panel.panel' instances")

    def __del__(self) -> None:
        address, self._address = self._address, 0
        if address:
            del _by_address[address]
            _c.del_panel(address)
            self._window._release()

    def above(self) -> panel | None:
        return _neighbour("panel_above", self._address)

    def below(self) -> panel | None:
        return _neighbour("panel_below", self._address)

    def bottom(self) -> None:
        _check(_c.bottom_panel(self._address), "bottom")

    def top(self) -> None:
        _check(_c.top_panel(self._address), "top")

    def hide(self) -> None:
        _check(_c.hide_panel(self._address), "hide")

    def show(self) -> None:
        _check(_c.show_panel(self._address), "show")

    def hidden(self) -> bool:
        return bool(_c.panel_hidden(self._address))

    def move(self, y: int, x: int, /) -> None:
        _check(_c.move_panel(self._address, integer(y), integer(x)), "move")

    def replace(self, win: _Window, /) -> None:
        _check(_c.replace_panel(self._address, _address_of(win)), "replace")
        win._users += 1
        old, self._window = self._window, win
        old._release()

    def window(self) -> _Window:
        return self._window

    def set_userptr(self, obj: object, /) -> None:
        self._user_pointer = obj

    def userptr(self) -> object:
        if self._user_pointer is _UNSET:
            raise error("no userptr set")
        return self._user_pointer


def new_panel(win: _Window, /) -> panel:
    address = _c.new_panel(_address_of(win))
    if not address:
        raise error("new_panel() returned NULL")
    made = object.__new__(panel)
    made._address, made._window, made._user_pointer = address, win, _UNSET
    win._users += 1
    _by_address[address] = ref(made)
    return made


def bottom_panel() -> panel | None:
    return _neighbour("panel_above", 0)


def top_panel() -> panel | None:
    return _neighbour("panel_below", 0)


def update_panels() -> None:
    require("initscr")
    if _by_address:
        # A panel that the program has dropped must not be drawn, and only a collection can tell.
        __import__("gc").collect()
    _c.update_panels()
