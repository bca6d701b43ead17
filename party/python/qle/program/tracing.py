"""What a program adds to a trace: the source line of each call, and its prints in their order."""

from __future__ import annotations

import _thread
import os
import sys

from .connection import _encode
from .misuse import _caller, _misuse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# The most lines that are sent between two calls, and the most characters of each.
_MAX_PRINTS = 200
_MAX_PRINT_LENGTH = 201


class _Tracer:
    """Stands in for a party's standard output, and for each of the party's calls."""

    def __init__(self, party: Any, calls: type, stream: Any) -> None:
        self._party, self._stream = party, stream
        self._owner = (os.getpid(), _thread.get_ident())
        self._place: tuple[str, int] | None = None
        self._sent: set[tuple[str, int]] = set()
        self._unfinished = ""
        self._prints = 0
        for name in dir(calls):
            is_call = not name.startswith("_") and callable(getattr(calls, name))
            if is_call and callable(getattr(party, name)):
                setattr(party, name, self._located(getattr(party, name)))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> Any:
        written = self._stream.write(text)
        if self._owner == (os.getpid(), _thread.get_ident()) and not self._party._is_done:
            *lines, rest = (self._unfinished + text).split("\n")
            self._unfinished = rest[:_MAX_PRINT_LENGTH]
            for line in lines[: max(0, _MAX_PRINTS - self._prints)]:
                self._prints += 1
                self._locate()
                self._send("print", text=line[:_MAX_PRINT_LENGTH])
        return written

    def _located(self, method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            self._prints = 0
            self._locate()
            return method(*arguments, **keywords)

        return call

    def _locate(self) -> None:
        frame = _caller()
        place = (frame.f_code.co_filename, frame.f_lineno or 0)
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
