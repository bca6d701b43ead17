"""Finds the `qle` binary, runs it, and ends it if Python is interrupted or killed."""

from __future__ import annotations

import contextlib
import functools
import json
import os
import shlex
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from importlib.machinery import PathFinder

from .errors import Error, InputError
from .integers import any_size
from .restore import NEEDS_PROCESSES

_NAME = "qle.exe" if os.name == "nt" else "qle"
_BAD_VERDICT, _BAD_INPUT = 1, 2
_PACKAGE = os.path.dirname(os.path.abspath(__file__))

# The statuses of a process that has crashed are negative on Unix, and from this one up on Windows.
_FIRST_CRASH_STATUS = 0xC0000000

# How long the command gets to end its parties and write its files, before it is killed.
_GRACE_S = 5


def binary() -> str:
    """The path of the binary: `QLE_BINARY`, or else the binary that came with this package.

    PATH is not searched by default, because a binary there might be of another version.
    """
    named = os.environ.get("QLE_BINARY")
    return (os.path.abspath(named) if os.path.dirname(named) else named) if named else _installed()


@functools.cache
def _installed() -> str:
    for path in _places():
        if os.path.isfile(path):
            return os.path.normpath(path)
    raise Error(
        "the qle binary was not installed with this package\n"
        "  try: installing the wheel again, or setting QLE_BINARY to the binary's path"
    )


def _places() -> Iterator[str]:
    site = os.path.dirname(_PACKAGE)
    # `pip install --target` puts it here, and records another place.
    yield os.path.join(site, "bin", _NAME)
    # `importlib.metadata` reads the same record, but its import takes longer than a small run.
    for folder in os.listdir(site):
        if folder.startswith("qle-") and folder.endswith(".dist-info"):
            record = os.path.join(site, folder, "RECORD")
            with contextlib.suppress(OSError), open(record, encoding="utf-8") as lines:
                paths = [line.rsplit(",", 2)[0].strip('"') for line in lines]
                yield from (os.path.join(site, p) for p in paths if os.path.basename(p) == _NAME)
    # An editable install leaves the package in the source tree.
    import sysconfig

    yield os.path.join(sysconfig.get_path("scripts"), _NAME)


def call(
    words: Sequence[str], folder: str | None = None, should_stop: Callable[[], bool] | None = None
) -> str:
    """Runs the command in `folder`, and returns its output.

    The command's notes, and what programs print, go to `sys.stderr` as they arrive. With
    `should_stop`, the command is a task of a sweep: it shows no notes, and is ended early, with no
    output, once that function returns True.
    """
    plain, worker = [binary(), *words], _worker(words)
    if worker and words[0] == "sweep" and "--exact" not in words:
        with_workers = [plain[0], "sweep", f"--worker={shlex.join(worker)}", *words[1:]]
        return _call(with_workers, folder, should_stop)
    if worker and (words[0] != "run" or "--in-process" in words):
        # If a function kills the worker, separate processes show which one has done so.
        with contextlib.suppress(_Crash):
            return _call([*worker, *words], folder, should_stop)
    return _call(plain, folder, should_stop)


def call_with_own_python(words: Sequence[str]) -> str:
    """Like `call`, but the command starts `.py` files with this Python."""
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", os.defpath)])
    return _call([binary(), *words], None, None, PATH=path)


class _Crash(Error):
    """The command's process was killed, or has given up on hosting a function."""


def _worker(words: Sequence[str]) -> list[str] | None:
    """The command that hosts functions, if these words name one and the extension is installed."""
    restore = shlex.quote(os.path.join(_PACKAGE, "restore.py"))
    is_useful = "--plan" not in words and any(restore in word for word in words)
    # Another binary may be of another version than the extension.
    if is_useful and not os.environ.get("QLE_BINARY"):
        if PathFinder.find_spec("_native", [_PACKAGE]) and PathFinder.find_spec("greenlet"):
            return [sys.executable, os.path.join(_PACKAGE, "worker.py")]
        _remark(
            "note: functions run in separate processes, which is slower, because qle was "
            "installed without its extension or greenlet; `pip install` gives both\n"
        )
    return None


def _call(
    command: list[str], folder: str | None, should_stop: Callable[[], bool] | None, **variables: str
) -> str:
    output: list[bytes] = []
    complaint: list[str] = []
    process = _start(command, folder, variables)

    def read_output() -> None:
        output.extend(process.stdout or ())

    def read_remarks() -> None:
        for line in (raw.decode(errors="replace") for raw in process.stderr or ()):
            if complaint or line.startswith("error: "):
                complaint.append(line)
            elif not should_stop:
                _remark(line)

    readers: list[threading.Event] = []
    try:
        readers += map(_in_background, (read_output, read_remarks))
        for finished in readers:
            # On Windows, Ctrl-C does not interrupt a wait.
            while not finished.wait(0.1):
                if should_stop and should_stop():
                    _end(process)
                    return ""
        status = process.wait()
    except BaseException:
        _end(process)
        raise
    finally:
        for finished, pipe in zip(readers, (process.stdout, process.stderr)):
            if pipe and finished.wait(_GRACE_S):
                pipe.close()
        if process.stdin:
            process.stdin.close()

    text, message = b"".join(output).decode(errors="replace"), "".join(complaint)
    if status == 0 or (status == _BAD_VERDICT and text):
        _remark(message)
        return text
    # The usage that follows a wrong flag is of no use in Python.
    message = message.removeprefix("error: ").split("\n\nUsage:")[0].strip()
    has_crashed = status == NEEDS_PROCESSES or not 0 <= status < _FIRST_CRASH_STATUS
    kind = InputError if status == _BAD_INPUT else _Crash if has_crashed else Error
    error = kind(message or f"qle ended with status {status}")
    with contextlib.suppress(ValueError), any_size():
        error.report = json.loads(text)
    raise error


def _start(
    command: list[str], folder: str | None, variables: dict[str, str]
) -> subprocess.Popen[bytes]:
    pipe = subprocess.PIPE
    # The command then stops when its input closes, which happens however this process ends.
    # A worker must order a set of strings as a party's own process does.
    env = {**os.environ, **variables, "QLE_TETHERED": "1", "PYTHONHASHSEED": "0"}
    try:
        return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, cwd=folder, env=env)
    except ValueError as error:
        raise InputError(f"no command can be given this: {error}") from None
    except OSError as error:
        raise Error(f"cannot start {command[0]}: {error}") from None


def _remark(text: str) -> None:
    # Ignore a closed stream, because the command would block if its reader stopped.
    with contextlib.suppress(OSError, ValueError, AttributeError):
        if text:
            sys.stderr.write(text)


def _in_background(work: Callable[[], None]) -> threading.Event:
    finished = threading.Event()

    def run() -> None:
        try:
            work()
        finally:
            finished.set()

    threading.Thread(target=run, daemon=True).start()
    return finished


def _end(process: subprocess.Popen[bytes]) -> None:
    try:
        process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(_GRACE_S)
    finally:
        process.kill()
        process.wait()
