"""A party's line to qle: its requests go out in batches, and the answers come back."""

from __future__ import annotations

import atexit
import sys
import time

from .connection import _decode, _encode, _take_stdout
from .misuse import _caller, _explain_exit, _misuse
from .randomness import _RandomnessWatch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import FrameType
    from typing import Any, NoReturn

# Requests are written out after this many, even if none needs an answer.
_MAX_QUEUED = 1000

# A message is written out at once, so that its receiver can work while the sender does. Only in a long
# row of messages, less than this many seconds apart, do the later ones wait for each other.
_PROMPT_MESSAGES = 16
_BATCH_S = 0.01


class _Line:
    """A party that runs beside the simulator has its own form of the methods that use the pipes."""

    _is_done: bool
    _is_traitor: bool

    def _open_line(self, randomness: _RandomnessWatch) -> None:
        self._randomness: _RandomnessWatch | None = randomness
        self._requests = _take_stdout()
        self._queued: list[str] = []
        self._messages_in_a_row = 0
        self._flushed_at = 0.0
        atexit.register(self._exit_early, _caller())
        if self._is_traitor:
            sys.excepthook = _end_traitor

    def _need_open_line(self) -> None:
        if self._is_done:
            raise _misuse("no measurement or round can follow done()", RuntimeError)

    def _queue(self, op: str, **fields: object) -> None:
        self._write(_encode({"op": op, **fields}))

    def _ask(self) -> Any:
        self._need_open_line()
        return _decode(self._read())[0]

    def _write(self, line: str) -> None:
        self._queued.append(line)
        if len(self._queued) >= _MAX_QUEUED and not self._is_done:
            self._flush()

    def _read(self) -> str:
        self._messages_in_a_row = 0
        self._flush()
        return sys.stdin.buffer.readline().decode() or self._leave()

    def _pass_message_on(self) -> None:
        self._messages_in_a_row += 1
        now = time.monotonic()
        if self._messages_in_a_row <= _PROMPT_MESSAGES or now - self._flushed_at > _BATCH_S:
            self._flushed_at = now
            self._flush()

    def _hang_up(self) -> None:
        """Writes the last requests out. The program's exit then needs no explanation."""
        atexit.unregister(self._exit_early)
        self._flush()

    def _flush(self) -> None:
        source = self._randomness and self._randomness.check()
        if source:
            self._randomness = None
            self._queued.insert(0, _encode({"op": "unseeded", "source": source}))
        lines, self._queued = self._queued, []
        try:
            self._requests.write("\n".join([*lines, ""]))
            self._requests.flush()
        except BrokenPipeError:
            self._leave()

    def _exit_early(self, frame: FrameType) -> None:
        if not self._is_traitor:
            _explain_exit(frame)
        try:
            self._flush()
        except SystemExit:
            pass  # The run is over already.

    def _leave(self) -> NoReturn:
        """Exits because the run is over, through no fault of this party."""
        atexit.unregister(self._exit_early)
        sys.exit(0)


def _end_traitor(kind: type[BaseException], error: BaseException, trace: Any) -> None:
    """Lets a traitor end quietly once no one is left to send to it."""
    if isinstance(error, EOFError) and hasattr(error, "_has_place"):
        sys.exit(0)
    sys.__excepthook__(kind, error, trace)
