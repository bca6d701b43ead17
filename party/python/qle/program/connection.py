"""Opens the lines to and from qle."""

from __future__ import annotations

import json
import os
import sys

from .misuse import _misuse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TextIO

VERSION = 1

_encode = json.JSONEncoder(allow_nan=False).encode
_decode = json.JSONDecoder().raw_decode


def _how_to_start() -> str:
    python = "python" if os.name == "nt" else "python3"
    script = sys.argv[0] if sys.argv and sys.argv[0].endswith(".py") else "protocol.py"
    script = f"'{script}'" if " " in script else script
    return (
        "this is one party's program, and qle starts a copy for each party\n"
        f'  try: qle run --topology ring:3 --program "{python} {script}"'
    )


def _start_hint() -> Any:
    """Starts a timer that says how to start a program. An editor's console is a silent pipe."""
    import threading

    hint = threading.Timer(3, lambda: print(f"waiting: {_how_to_start()}", file=sys.stderr))
    hint.start()
    return hint


def _read_start(is_started_by_qle: bool) -> Any:
    if type(sys.stdout).__module__.startswith(("ipykernel", "google.colab")):
        advice = 'put it in a function, and try: qle.run(topology="ring:3", program=function)'
        raise _misuse(f"only a run can make a Party; {advice}", RuntimeError)
    if sys.stdin is None or sys.stdin.isatty():
        sys.exit(f"error: {_how_to_start()}")
    hint = None if is_started_by_qle else _start_hint()
    try:
        start = json.loads(sys.stdin.buffer.readline())
        version = start["version"]
    except (ValueError, TypeError, KeyError):
        sys.exit(f"error: {_how_to_start()}")
    finally:
        if hint:
            hint.cancel()
            hint.join()
    if version != VERSION:
        sys.exit(f"this qle.py speaks version {VERSION}, and qle speaks {version}")
    return start


def _take_stdout() -> TextIO:
    """Reserves standard output for requests, and returns it.

    All other output goes to standard error, even what is still in a buffer.
    """
    stdout, sys.stdout = sys.stdout, sys.stderr
    try:
        ours, errors = stdout.fileno(), sys.stderr.fileno()
    except (AttributeError, OSError):
        return stdout
    requests = os.dup(ours)
    os.dup2(errors, ours)
    stdout.flush()
    return open(requests, "w", encoding="utf-8", closefd=False)
