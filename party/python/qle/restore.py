"""A party's program when `program=` is a function: it rebuilds the function, and calls it.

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


def main(path: str) -> None:
    with open(path, "rb") as file:
        home, search_path, sources = pickle.load(file)
        # The caller's own `qle`, whichever other one is on the path by now.
        sys.path[:] = [home, *search_path]
        party = importlib.import_module("qle").Party()
        del sys.path[0]
        try:
            _Unpickler(file).load()(party)
        except Exception as error:  # noqa: BLE001
            import linecache
            import traceback

            # A notebook's cells are in no file.
            linecache.cache.update({name: (0, None, text, name) for name, text in sources.items()})
            frames = error.__traceback__
            traceback.print_exception(type(error), error, frames and frames.tb_next)
            sys.exit(1)


if __name__ == "__main__":
    main(sys.argv[1])
