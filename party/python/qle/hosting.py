"""Runs functions beside the simulator, in the process of `worker.py`. Each party is a greenlet.

The extension calls `load` for each command of a program or a checker. `party/greenlets` has the
other half of this module.
"""

from __future__ import annotations

import functools
import gc
import io
import json
import marshal
import os
import pickle
import sys
import threading
from collections.abc import Callable
from contextvars import Context

from greenlet import getcurrent, greenlet  # type: ignore[import-untyped]

from ._native import Calls, introduce, write
from ._native import main as run_command
from .isolation import Generators, ImportGuard, is_unchangeable, isolate
from .program.bits import _Bits
from .program.gates import _TO_Z
from .program.message import Message
from .program.party import Party
from .program.tracing import _guard_breakpoints, _Tracer
from .restore import __file__ as _RESTORE
from .restore import judge, play, read
from .survey import CannotShare

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Code cannot change, so all copies share it. Python then optimises it only once.
_load_code = functools.cache(marshal.loads)


class _HostedParty(Calls, Party):
    """A party whose primitive calls go straight to the simulator."""

    def __init__(self, _leave: object, held: set[int], _known: object) -> None:
        self._held = held


class _Output(io.TextIOBase):
    """Standard output and standard error. Each line goes to the function that has printed it."""

    write = staticmethod(write)


_OUTPUT = _Output()


class _Runner:
    """A greenlet that plays one party after another, because a new one takes long to start."""

    class _Idle(threading.local):
        def __init__(self) -> None:
            self.runners: list[_Runner] = []

    idle = _Idle()

    def __init__(self) -> None:
        self.leave = getcurrent().switch
        self.greenlet = greenlet(self._serve)
        self.job: Any = None

    def _serve(self) -> None:
        while True:
            job, self.job = self.job, None
            status = play(*job)
            del job
            _Runner.idle.runners.append(self)
            self.leave(status)


class _Function:
    """A function that may share this process. Each call has a copy of its own."""

    def __init__(self, head: dict[str, Any], payload: bytes) -> None:
        self._head = head
        self._shared = isolate(head)
        generators = [each for each in self._shared if isinstance(each, Generators)]
        self._watch = generators[0].watch if generators else None
        self._starts: dict[str, Any] = {}
        own_modules, found = head["reach"]["own_modules"], {("marshal", "loads"): _load_code}

        class Unpickler(pickle.Unpickler):
            def find_class(self, module: str, name: str) -> Any:
                if (module, name) in found:
                    return found[module, name]
                value = super().find_class(module, name)
                return value if module in own_modules else found.setdefault((module, name), value)

        self._copy: Callable[[], Any] = lambda: Unpickler(io.BytesIO(payload)).load()
        self._load: Callable[[], Any] = self._load_first

    def start(self, line: str) -> tuple[Party, Callable[[], int | None]]:
        """Returns a new party, and a function that lets it run until it waits or ends."""
        start, known = self._starts.get(line) or self._read_start(line)
        idle = _Runner.idle.runners
        runner = idle.pop() if idle else _Runner()
        party = _HostedParty(runner.leave, set(), known)
        party._begin(start)
        runner.job = (self._load, party, self._head)
        runner.greenlet.gr_context = None
        switch = runner.greenlet.switch
        if party._is_traced:
            switch = _printing_to(_Tracer(party, Party), switch)
        return party, self._apart(switch, party) if self._shared else switch

    def check(self, outcome: str) -> tuple[int, str | None]:
        def call() -> tuple[int, str | None]:
            return Context().run(judge, self._load, outcome, self._head)

        answer: tuple[int, str | None] = (self._apart(call, None) if self._shared else call)()
        return answer

    def _load_first(self) -> Any:
        function = self._copy()
        self._load = (lambda: function) if is_unchangeable(function, self._head) else self._copy
        return function

    def _read_start(self, line: str) -> Any:
        start = json.loads(line)
        known = (start["in_ports"], start["out_ports"], "clock" in start)
        # A party may change a list or a dict, and the saved values have no end.
        if not (isinstance(start["input"], (list, dict)) or "saved" in start):
            self._starts[line] = (start, known)
        return start, known

    def _apart(self, run: Callable[[], Any], party: _HostedParty | None) -> Callable[[], Any]:
        """Wraps `run`, so that it has its own version of all that is shared."""
        shared, own = self._shared, [None] * len(self._shared)
        watch = self._watch

        def run_apart() -> Any:
            nonlocal own, watch
            for each, version in zip(shared, own):
                each.enter(version)
            try:
                return run()
            finally:
                if party and watch and (source := watch.check()):
                    party._declare_unseeded(source)
                    watch = None
                own = [each.leave() for each in shared]

        return run_apart


def _printing_to(tracer: _Tracer, run: Callable[[], Any]) -> Callable[[], Any]:
    tapped = tracer.tapping(write)

    def run_traced() -> Any:
        vars(_OUTPUT)["write"] = tapped
        try:
            return run()
        finally:
            del vars(_OUTPUT)["write"]

    return run_traced


def load(words: list[str]) -> _Function | None:
    """The function that a command would start, if its copies can share this process."""
    if words[:2] != [sys.executable, os.path.abspath(_RESTORE)] or len(words) < 3:
        return None
    head, payload = read(words[2])
    if head["python"] != sys.version_info[:2]:
        return None
    sys.path[:] = dict.fromkeys([*head["search_path"], *sys.path])
    try:
        function = _Function(head, payload)
    except CannotShare as cause:
        print(
            f"note: {head['name']} runs in separate processes, which is slower, "
            f"because it may use `{cause}`"
        )
        return None
    # The collector then skips the libraries.
    gc.freeze()
    return function


def main(words: list[str]) -> int:
    """Runs one command of qle, and returns its exit status."""
    if hasattr(sys, "set_int_max_str_digits"):
        sys.set_int_max_str_digits(0)
    sys.stdout = sys.stderr = _OUTPUT
    _guard_breakpoints()
    guard: Any = ImportGuard
    sys.meta_path.insert(0, guard)
    # A function that makes a `Party()` of its own then gets the usual error.
    Party._taken_stdin = sys.stdin
    _HostedParty.__name__ = _HostedParty.__qualname__ = "Party"
    introduce(Party, Message, functools.partial(object.__new__, Message), _Bits, _TO_Z)
    return run_command(words, load)
