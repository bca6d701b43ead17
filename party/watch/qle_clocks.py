"""Detects what can differ between two starts of a program, which `verify` cannot follow.

The helper's own watch finds randomness. This module starts that watch early, and adds the clock,
the process id and the system's random devices. Those count only if the program's own code asks for
them, so that a library such as `logging` can still read the time.
"""

from __future__ import annotations

import gc
import os
import sys
import time

from qle_randomness import (  # type: ignore[import-not-found]
    _is_library,
    _RandomnessWatch,
    _replace_everywhere,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_CLOCKS = ("time", "monotonic", "perf_counter", "process_time", "thread_time", "clock_gettime")

_ANY = sys.maxsize

# Functions that read the clock if they get at most this many arguments.
_FORMATTERS = {"localtime": 0, "gmtime": 0, "ctime": 0, "asctime": 0, "strftime": 1}

# The helper takes the watch from here.
watch: Any = None


class _Watched:
    """Wraps a built-in function. Like one, and unlike a `def`, it never becomes a method."""

    def __init__(
        self, function: Callable[..., Any], source: str, max_arguments: int = _ANY
    ) -> None:
        self.__wrapped__, self._source, self._max_arguments = function, source, max_arguments

    def __call__(self, *args: Any, **keys: Any) -> Any:
        if sum(argument is not None for argument in args) <= self._max_arguments:
            _note_if_own(self._source)
        return self.__wrapped__(*args, **keys)

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "__wrapped__"), name)


def _note_if_own(source: str) -> None:
    """Notes a source, if the program's own code has called the caller of this function."""
    frame = sys._getframe(1).f_back
    if frame and not _is_library(frame.f_code.co_filename):
        is_helper = str(frame.f_globals.get("__name__")).partition(".")[0] == "qle"
        if not is_helper:
            place = f"{os.path.basename(frame.f_code.co_filename)}, line {frame.f_lineno}"
            watch.note(f"{source} ({place})")


def _on_event(event: str, args: tuple[Any, ...]) -> None:
    if event == "open" and str(args[0]) in ("/dev/random", "/dev/urandom"):
        watch.note(f"`{args[0]}`")


def _watch_datetime() -> None:
    from datetime import datetime

    # A built-in class refuses new attributes, so they go straight into its dict.
    [attributes] = gc.get_referents(vars(datetime))
    for name in ("now", "utcnow"):
        method = _Watched(attributes[name], f"the clock, through `datetime.{name}`")
        attributes[name] = classmethod(method)


def start() -> None:
    global watch
    watch = _RandomnessWatch()
    clocks = {f"{name}{unit}": _ANY for name in _CLOCKS for unit in ("", "_ns")} | _FORMATTERS
    wrappers = [
        _Watched(getattr(time, name), f"the clock, through `time.{name}`", max_arguments)
        for name, max_arguments in clocks.items()
        if hasattr(time, name)
    ]
    wrappers.append(_Watched(os.times, "the clock, through `os.times`"))
    wrappers.append(_Watched(os.getpid, "its process id"))
    _replace_everywhere({wrapper.__wrapped__: wrapper for wrapper in wrappers})
    _watch_datetime()
    sys.addaudithook(_on_event)
