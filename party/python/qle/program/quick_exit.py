"""Ends a forked copy as a fresh one would end, but faster.

Most of a copy's time would go to Python's teardown of the libraries that the copy shares with the
server. A copy skips that teardown only if it can have no effect.
"""

from __future__ import annotations

import gc
import os
import sys

from .forking import _main_frame
from .party import Party
from .randomness import _is_library

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class _QuickExit:
    """Acts when it is released, which must be after all of `atexit`'s functions have run."""

    def __init__(self) -> None:
        """Does the slow imports. Call this before the fork, and `arm` after it."""
        from opcode import opname

        self._process = 0
        self._opname = opname
        self._shared_modules: set[str] = set()
        try:
            import ctypes

            # Unlike `os._exit`, this flushes and cleans up for compiled libraries.
            self._exit: Any = ctypes.PyDLL(None).exit
        except (ImportError, OSError):
            self._exit = None

    def arm(self) -> None:
        self._process = os.getpid()
        self._script = _main_frame()
        self._shared_modules = set(sys.modules)

    def __del__(self) -> None:
        # The program itself could also have made `atexit` release this object.
        is_exiting = sys._getframe().f_back is None
        if self._process == os.getpid() and is_exiting and self._may_skip_teardown():
            sys.stdout.flush()
            sys.stderr.flush()
            self._drop_own_objects()
            self._exit(0)
        # A frozen cycle is never collected, so the files of the script's globals would stay open.
        if self._process:
            gc.unfreeze()

    def _may_skip_teardown(self) -> bool:
        """Whether the script has run to its end, and has left nothing with a finalizer."""
        party, script = Party._finished, self._script
        last_step = self._opname[script.f_code.co_code[script.f_lasti]]
        # A checker makes no party.
        is_finished = party or Party._taken_stdin is None
        if not (is_finished and self._exit and last_step.startswith("RETURN")):
            return False
        requests: Any = party and party._requests
        files = (requests, requests.buffer, requests.buffer.raw) if party else ()
        own = {id(each) for each in (self, *files)}
        # This lists only what was made after the fork, since all else is frozen.
        kinds = {type(each) for each in gc.get_objects() if id(each) not in own}
        return not any(hasattr(kind, "__del__") for kind in kinds)

    def _drop_own_objects(self) -> None:
        """Frees the program's objects. A compiled type may clean up without a finalizer."""
        for name in sys.modules.keys() - self._shared_modules:
            if not _is_library(getattr(sys.modules[name], "__file__", None) or "<frozen"):
                vars(sys.modules[name]).clear()
        self._script.f_globals.clear()
        gc.collect()
