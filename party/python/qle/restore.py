"""Rebuilds and calls a function that was given as `program=` or `check=`, in its own process.

It is run as a script, with the file that `function.py` wrote.
"""

from __future__ import annotations

import contextlib
import importlib
import importlib.machinery
import os
import pickle
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# qle treats this exit status as an error in the checker, and not as a failed check.
_NO_ANSWER = 125

# Signals to the helper that this script runs none of the user's code before it imports qle.
_QLE_MAY_FORK = True


class _SentModules:
    """Imports the user's modules from the sources that were sent, if their files are missing."""

    def __init__(self, modules: dict[str, tuple[str, bytes]]) -> None:
        self._modules = modules

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if name not in self._modules:
            is_folder = any(inner.startswith(f"{name}.") for inner in self._modules)
            return (
                importlib.machinery.ModuleSpec(name, None, is_package=True) if is_folder else None
            )
        file = self._modules[name][0]
        is_package = os.path.basename(file) == "__init__.py"
        loader: Any = self
        return importlib.machinery.ModuleSpec(name, loader, origin=file, is_package=is_package)

    def create_module(self, spec: Any) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        file, source = self._modules[module.__name__]
        exec(compile(source, file, "exec", dont_inherit=True), vars(module))  # noqa: S102


def outcome_keys(check: Any) -> list[str]:
    """The keys of the outcome that a checker takes as arguments of those names."""
    from inspect import signature

    names = signature(check, follow_wrapped=False).parameters
    return [key for key in ("inputs", "outputs", "crashed", "leaders", "history") if key in names]


def _judge(check: Any) -> None:
    """Calls a checker on the outcome, and exits with its explanation if it fails."""
    import json

    if hasattr(sys, "set_int_max_str_digits"):
        sys.set_int_max_str_digits(0)
    outcome = json.loads(sys.stdin.buffer.read())
    failed = f"the checker {getattr(check, '__name__', 'function')}"
    try:
        named = {key: outcome[key] for key in outcome_keys(check)}
        answer = check(**named) if named else check(outcome)
    except AssertionError as error:
        answer = str(error) or f"an assertion in {failed} failed"
    answer = answer.tolist() if hasattr(answer, "tolist") else answer
    if not isinstance(answer, (bool, str, type(None))):
        raise TypeError(f"{failed} must return True, False, None or an explanation, not {answer!r}")
    if answer not in (True, None, ""):
        line = " ".join(str(answer or f"{failed} returned False").split())
        sys.stdout.flush()
        sys.stdout.buffer.write(f"\n{line}\n".encode(errors="replace"))
        sys.exit(1)


def _prepare(head: dict[str, Any]) -> Any:
    """Sets the module search path, and returns the `qle` module.

    In a sweep, each party is forked at the import of `qle`.
    """
    own_path, own_home = sys.path[1:], os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    sys.path[:] = [*head["search_path"], *own_path]
    sys.meta_path.append(_SentModules(head["local_modules"]))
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
    with open(path, "rb") as stored:
        stored.readline()
        head, payload = pickle.load(stored), stored.read()
    if head["python"] != sys.version_info[:2]:
        versions = [".".join(map(str, each)) for each in (head["python"], sys.version_info[:2])]
        print("the function needs Python {}, and this is {}".format(*versions), file=sys.stderr)
        sys.exit(_NO_ANSWER)
    qle, sources = _prepare(head), head["sources"]
    party = qle.Party() if role == "program" else None
    try:
        restored = pickle.loads(payload)
        if party is None:
            _judge(restored)
        else:
            restored(party)
    except Exception as error:  # noqa: BLE001
        import linecache
        import traceback

        # A notebook's cells are in no file.
        linecache.cache.update({name: (0, None, text, name) for name, text in sources.items()})
        frames = error.__traceback__
        traceback.print_exception(type(error), error, frames and frames.tb_next)
        # The helper then adds no line about this script, and the run's reason quotes the error.
        vars(error)["_has_place"] = True
        sys.last_value = error
        sys.exit(_NO_ANSWER if party is None else 1)


if __name__ == "__main__":
    main(*sys.argv[1:])
