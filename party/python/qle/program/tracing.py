"""What a program adds to a trace: the source line of each call, and its prints in their order."""

from __future__ import annotations

import _thread
import os
import sys

from .connection import _encode
from .misuse import _misuse, _shown
from .randomness import _is_helper

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from types import FrameType
    from typing import Any

# The most lines that are sent between two calls, and the most characters of each.
_MAX_PRINTS = 200
_MAX_PRINT_LENGTH = 201

_DRAWS = ("coin", "chance", "randrange", "choice")


def _is_foreign_frame(frame: FrameType) -> bool:
    """Whether this is code of qle or of Python's standard library."""
    file, names = frame.f_code.co_filename, frame.f_globals
    is_standard = file.startswith((os.path.dirname(os.__file__) + os.sep, "<frozen"))
    is_qle = _is_helper(names) or "_QLE_MAY_FORK" in names or names.get("__package__") == "qle"
    return is_qle or (is_standard and "-packages" not in file)


class _Tracer:
    """Stands in for each of a party's calls, and for the `write` of its standard streams."""

    def __init__(self, party: Any, calls: type) -> None:
        self._party = party
        self._owner = (os.getpid(), _thread.get_ident())
        self._place: tuple[str, int] | None = None
        self._sent: set[tuple[str, int]] = set()
        self._unfinished = ""
        self._prints = 0
        self._depth = 0
        for name in dir(calls):
            is_call = not name.startswith("_") and callable(getattr(calls, name))
            if is_call and callable(getattr(party, name)):
                setattr(party, name, self._located(name, getattr(party, name)))

    def tapping(self, write: Callable[[str], Any]) -> Callable[[str], Any]:
        """Wraps a stream's `write`. The stream itself stays, as a logging handler may hold it."""

        def tapped(text: str) -> Any:
            written = write(text)
            self.add_printed(text)
            return written

        return tapped

    def add_printed(self, text: str) -> None:
        if self._owner == (os.getpid(), _thread.get_ident()) and not self._party._is_done:
            *lines, rest = (self._unfinished + text).split("\n")
            self._unfinished = rest[:_MAX_PRINT_LENGTH]
            for line in lines[: max(0, _MAX_PRINTS - self._prints)]:
                self._prints += 1
                self._locate()
                self._send("print", text=line[:_MAX_PRINT_LENGTH])

    def _located(self, name: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            if self._unfinished and name in ("done", "abort"):
                self.add_printed("\n")
            self._prints = 0
            self._locate()
            self._depth += 1
            try:
                result = method(*arguments, **keywords)
            finally:
                self._depth -= 1
            if name in _DRAWS and not self._depth and not self._party._is_done:
                self._send("drawn", text=_shown(result))
            return result

        call.__name__ = name
        return call

    def _locate(self) -> None:
        frame: FrameType | None = sys._getframe()
        while frame and _is_foreign_frame(frame):
            frame = frame.f_back
        place = (frame.f_code.co_filename, frame.f_lineno or 0) if frame else ("", 0)
        if place != self._place and not self._party._is_done:
            import linecache

            code = "" if place in self._sent else linecache.getline(*place).strip()
            self._place = place
            self._sent.add(place)
            self._send("at", file=os.path.basename(place[0]), code=code, line=place[1])

    def _send(self, op: str, line: int | None = None, **texts: str) -> None:
        # JSON has no place for the surrogates that stand for undecodable bytes.
        fields = {key: text.encode(errors="replace").decode() for key, text in texts.items()}
        self._party._write(
            _encode({"op": op, **fields, **({} if line is None else {"line": line})})
        )


def _refuse_breakpoint(*_: object, **__: object) -> None:
    raise _misuse(
        "breakpoint() has no terminal in a party; try: print(), and qle run --dashboard, "
        "which shows each print and call with its line",
        RuntimeError,
    )


def _guard_breakpoints() -> None:
    """Keeps pdb from reading qle's answers as commands. A debugger that the user names stays."""
    if not os.environ.get("PYTHONBREAKPOINT"):
        sys.breakpointhook = _refuse_breakpoint
