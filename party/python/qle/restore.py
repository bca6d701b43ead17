"""Rebuilds and calls a function that was given as `program=` or `check=`.

As a script it does so in its own process, with the file that `function.py` wrote. `hosting.py` uses
its parts for the functions that run beside the simulator.
"""

from __future__ import annotations

import contextlib
import importlib
import importlib.machinery
import json
import os
import pickle
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# qle treats this exit status as an error in the checker, and not as a failed check.
_NO_ANSWER = 125

# The exit status of a worker whose work must be done again with a process for each party.
NEEDS_PROCESSES = 75

# Signals to the helper that this script runs none of the user's code before it imports qle.
_QLE_MAY_FORK = True


class SentModules:
    """Imports the user's modules from the sources that were sent, if their files are missing."""

    def __init__(self, modules: dict[str, tuple[str, bytes]]) -> None:
        self._modules = modules
        self._codes: dict[str, Any] = {}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if name not in self._modules:
            is_folder = any(inner.startswith(f"{name}.") for inner in self._modules)
            return (
                importlib.machinery.ModuleSpec(name, None, is_package=True) if is_folder else None
            )
        file = self._modules[name][0]
        is_package = os.path.basename(file) == "__init__.py"
        loader: Any = self
        spec = importlib.machinery.ModuleSpec(name, loader, origin=file, is_package=is_package)
        spec.has_location = True
        return spec

    def create_module(self, spec: Any) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        file, source = self._modules[module.__name__]
        if file not in self._codes:
            self._codes[file] = compile(source, file, "exec", dont_inherit=True)
        exec(self._codes[file], vars(module))  # noqa: S102


def read(path: str) -> tuple[dict[str, Any], bytes]:
    """The head and the pickle of a function's file."""
    with open(path, "rb") as stored:
        stored.readline()
        return pickle.load(stored), stored.read()


def play(load: Callable[[], Any], party: Any, head: dict[str, Any]) -> int:
    """Calls a program, and returns its exit status."""
    status = 0
    if party._is_traced:
        _remember_sources(head)
    try:
        load()(party)
    except SystemExit as ending:
        if not isinstance(ending.code, (int, type(None))):
            print(ending.code, file=sys.stderr)
        status = ending.code % 256 if isinstance(ending.code, int) else int(ending.code is not None)
    except BaseException as error:  # noqa: BLE001
        # A traitor may go on until no one is left to send to it.
        if not (party._is_traitor and isinstance(error, EOFError)):
            _show(error, head)
            return 1
    if not (party._is_done or party._is_traitor):
        print(f"{head['place']}: ended without party.done()", file=sys.stderr)
    return status


def judge(load: Callable[[], Any], line: str, head: dict[str, Any]) -> tuple[int, str | None]:
    """Calls a checker on an outcome. Returns its exit status, and its explanation of a failure."""
    try:
        check, outcome = load(), json.loads(line)
        failed = f"the checker {head['name']}"
        try:
            named = {key: outcome[key] for key in head["outcome_keys"]}
            answer = check(**named) if named else check(outcome)
        except AssertionError as error:
            answer = str(error) or f"an assertion in {failed} failed"
        answer = answer.tolist() if hasattr(answer, "tolist") else answer
        if not isinstance(answer, (bool, str, type(None))):
            wanted = "True, False, None or an explanation"
            raise TypeError(f"{failed} must return {wanted}, not {answer!r}")
    except SystemExit as ending:
        code = ending.code
        return (
            (code % 256, None) if isinstance(code, int) else (int(bool(code)), code and str(code))
        )
    except BaseException as error:  # noqa: BLE001
        _show(error, head)
        return _NO_ANSWER, None
    if answer in (True, None, ""):
        return 0, None
    words = " ".join(str(answer or f"{failed} returned False").split())
    return 1, words.encode(errors="replace").decode()


def _remember_sources(head: dict[str, Any]) -> None:
    """Lets Python find the lines of a notebook's cells, which are in no file."""
    import linecache

    linecache.cache.update({name: (0, None, text, name) for name, text in head["sources"].items()})


def _show(error: BaseException, head: dict[str, Any]) -> None:
    import traceback

    _remember_sources(head)
    frames = error.__traceback__
    traceback.print_exception(type(error), error, frames and frames.tb_next)


def _prepare(head: dict[str, Any]) -> Any:
    """Sets the module search path, and returns the `qle` module.

    In a sweep, each party is forked at the import of `qle`.
    """
    own_path, own_home = sys.path[1:], os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    sys.path[:] = [*head["search_path"], *own_path]
    sys.meta_path.append(SentModules(head["local_modules"]))
    for name in ("cloudpickle", "functools", *head["libraries"]):
        if name.partition(".")[0] not in ("qle", "__main__"):
            # A library that is needed and missing is named when the function is rebuilt.
            with contextlib.suppress(Exception):
                importlib.import_module(name)
    # Import the caller's own `qle`, even if another is on the path by now. On another machine,
    # import that machine's.
    sys.path[:0] = [head["home"], own_home]
    qle = importlib.import_module("qle")
    del sys.path[:2]
    return qle


def main(path: str, role: str = "program") -> None:
    head, payload = read(path)
    if head["python"] != sys.version_info[:2]:
        versions = [".".join(map(str, each)) for each in (head["python"], sys.version_info[:2])]
        print("the function needs Python {}, and this is {}".format(*versions), file=sys.stderr)
        sys.exit(_NO_ANSWER)
    qle = _prepare(head)
    if role == "program":
        party = qle.Party()
        status = play(lambda: pickle.loads(payload), party, head)
        if not party._is_done:
            party._hang_up()
    else:
        if hasattr(sys, "set_int_max_str_digits"):
            sys.set_int_max_str_digits(0)
        outcome = sys.stdin.buffer.read().decode()
        status, explanation = judge(lambda: pickle.loads(payload), outcome, head)
        if explanation:
            sys.stdout.flush()
            sys.stdout.buffer.write(f"\n{explanation}\n".encode())
    if status:
        sys.exit(status)


if __name__ == "__main__":
    main(*sys.argv[1:])
