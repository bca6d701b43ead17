"""Errors for a misuse of the helper.

The run's reason quotes the start of a program's last line, so each message begins with the file
and line.
"""

from __future__ import annotations

import os
import sys

from .randomness import _is_helper

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import FrameType


def _caller() -> FrameType:
    frame = sys._getframe()
    while _is_helper(frame.f_globals) and frame.f_back:
        frame = frame.f_back
    return frame


def _place(frame: FrameType, line: int | None = None) -> str:
    return f"{os.path.basename(frame.f_code.co_filename)}, line {line or frame.f_lineno}"


def _misuse(cause: str, kind: type[Exception] = ValueError) -> Exception:
    error = kind(f"{_place(_caller())}: {cause}")
    vars(error)["_has_place"] = True
    return error


def _shown(value: object) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 30 else text[:27] + "..."


def _explain_exit(frame: FrameType) -> None:
    """Prints why a program exited without calling `done`. `frame` is where it made its party."""
    import linecache

    error, trace = getattr(sys, "last_value", None), getattr(sys, "last_traceback", None)
    file = frame.f_code.co_filename
    if error is None:
        code = linecache.getline(file, frame.f_lineno).strip()
        print(f"{_place(frame)}: ended without party.done(), after: {code}", file=sys.stderr)
    elif not hasattr(error, "_has_place"):
        line = None
        while trace:
            line = trace.tb_lineno if trace.tb_frame.f_code.co_filename == file else line
            trace = trace.tb_next
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        print(f"{_place(frame, line)}: {cause}", file=sys.stderr)
