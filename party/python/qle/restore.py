"""The process behind `program=` or `check=` when that is a function: it rebuilds and calls it.

It is run as a script, with the file that `function.py` wrote.
"""

from __future__ import annotations

import functools
import importlib
import marshal
import pickle
import sys
import types
from typing import Any

# qle takes this exit status for a checker's own error, and not for a failed check.
_NO_ANSWER = 125


def module(name: str) -> types.ModuleType:
    return importlib.import_module(name)


def attribute(module_name: str, name: str) -> Any:
    return getattr(importlib.import_module(module_name), name)


def function(code: bytes, namespace: dict[str, Any], closure: Any) -> types.FunctionType:
    namespace.setdefault("__builtins__", __builtins__)
    return types.FunctionType(marshal.loads(code), namespace, closure=closure)


def fill_function(target: types.FunctionType, state: Any) -> None:
    used, submodules, attributes = state
    for submodule in submodules:
        importlib.import_module(submodule)
    target.__globals__.update(used)
    fill(target, attributes)


def fill(target: object, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        setattr(target, name, value)


def cell() -> Any:
    return types.CellType()


def read_only(entries: dict[str, Any]) -> Any:
    return types.MappingProxyType(entries)


def cached(inner: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(inner)


# The file names these by their place here, as this script is no module that it could import.
BUILDERS = (module, attribute, function, fill_function, fill, cell, read_only, cached)


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, pid: Any) -> Any:
        return BUILDERS[pid]


def outcome_keys(check: Any) -> list[str]:
    """The keys of the outcome that a checker takes as arguments of those names."""
    from inspect import signature

    names = signature(check, follow_wrapped=False).parameters
    return [key for key in ("inputs", "outputs", "crashed", "leaders") if key in names]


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


def main(path: str, role: str = "program") -> None:
    with open(path, "rb") as file:
        home, search_path, sources = pickle.load(file)
        # The caller's own `qle`, whichever other one is on the path by now.
        sys.path[:] = [home, *search_path]
        qle = importlib.import_module("qle")
        party = qle.Party() if role == "program" else None
        del sys.path[0]
        try:
            restored = _Unpickler(file).load()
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
            if party is None:
                print(traceback.format_exception_only(type(error), error)[-1])
            sys.exit(_NO_ANSWER if party is None else 1)


if __name__ == "__main__":
    main(*sys.argv[1:])
