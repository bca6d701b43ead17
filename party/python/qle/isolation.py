"""Keeps apart the copies of a function that share one process.

Each copy is unpickled anew, so its globals, closures, defaults and classes are its own. That leaves
what the pickle names: libraries and the user's modules. What a copy can change in those is swapped
out whenever the copy stops running.
"""

from __future__ import annotations

import builtins
import itertools
import operator
import os
import sys
import types
from importlib.machinery import PathFinder

from .program.randomness import _is_library, _RandomnessWatch
from .restore import NEEDS_PROCESSES, SentModules
from .survey import survey

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, ClassVar, Protocol

    class Shared(Protocol):
        """Something of which each copy has its own version."""

        def enter(self, own: Any) -> None:
            """Puts a copy's version in place. That is None for a new copy."""

        def leave(self) -> Any:
            """Takes the running copy's version away, and returns it."""


def isolate(head: dict[str, Any]) -> list[Shared]:
    """Returns what must be swapped for the function of this file, or raises `CannotShare`."""
    reach = head["reach"]
    libraries, changeable = survey(reach)
    shared: list[Shared] = []
    if changeable:
        shared.append(_Contents(changeable))
    if reach["own_modules"]:
        shared.append(_Modules(reach["own_modules"], head["local_modules"]))
    if libraries & {"random", "statistics", "numpy.random"}:
        shared.append(Generators())
    # Loading a function changes libraries too, for example by starting the watch. That must stay.
    for contents in _Contents.all:
        contents.note_originals()
    return shared


def is_unchangeable(function: Any, head: dict[str, Any]) -> bool:
    """Whether no call can change this copy of the function, so that all calls may use it."""
    reach = head["reach"]
    if type(function) is not types.FunctionType or reach["sets_variables"] or reach["own_modules"]:
        return False
    try:
        values = [cell.cell_contents for cell in function.__closure__ or ()]
    except ValueError:
        return False
    values += [value for name, value in function.__globals__.items() if name != "__builtins__"]
    values += [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    return all(
        type(value) in (type(None), bool, int, float, complex, str, bytes)
        or (type(value) is types.ModuleType and sys.modules.get(value.__name__) is value)
        for value in values
    )


class _Contents:
    """The attributes of modules, classes and functions, and the items of lists, sets and dicts."""

    all: ClassVar[list[_Contents]] = []

    def __init__(self, owners: list[Any]) -> None:
        _Contents.all.append(self)
        self._owners = owners
        self._views: list[Any] = [
            own if isinstance(own, (list, set, dict)) else vars(own) for own in owners
        ]
        self._items = [view.values() if hasattr(view, "values") else view for view in self._views]

    def note_originals(self) -> None:
        self._original = [view.copy() for view in self._views]
        self._original_items = list(itertools.chain(*self._items))

    def enter(self, own: Any) -> None:
        if own:
            self._put(own)

    def leave(self) -> Any:
        if sum(map(len, self._items)) == len(self._original_items) and all(
            map(operator.is_, itertools.chain(*self._items), self._original_items)
        ):
            return None
        own = [view.copy() for view in self._views]
        self._put(self._original)
        return own

    def _put(self, contents: list[Any]) -> None:
        for owner, view, content in zip(self._owners, self._views, contents):
            if isinstance(owner, type):
                for name in view.keys() - content.keys():
                    type.__delattr__(owner, name)
                for name, value in content.items():
                    if view.get(name, builtins) is not value:
                        type.__setattr__(owner, name, value)
            else:
                view.clear()
                view.extend(content) if isinstance(view, list) else view.update(content)


class _Modules:
    """The user's modules. Each copy imports them anew, from the sources that were sent."""

    def __init__(self, names: set[str], sources: dict[str, tuple[str, bytes]]) -> None:
        self._names = names
        self._finder: Any = SentModules({name: sources[name] for name in names & sources.keys()})

    def enter(self, own: Any) -> None:
        sys.meta_path.insert(0, self._finder)
        sys.modules.update(own or ())

    def leave(self) -> Any:
        sys.meta_path.remove(self._finder)
        return {name: sys.modules.pop(name) for name in self._names if name in sys.modules}


class ImportGuard:
    """Ends the worker before all copies get one module of the user's, should `reach.py` miss it."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> None:
        spec = None if name.startswith("qle.") else PathFinder.find_spec(name, path)
        file = spec and spec.origin
        if file and file.endswith(".py") and not _is_library(file):
            os._exit(NEEDS_PROCESSES)


class Generators:
    """The generators of `random` and numpy, with what the watch has seen of them."""

    _watch: _RandomnessWatch | None = None

    def __init__(self) -> None:
        import random

        self.watch = Generators._watch = Generators._watch or _RandomnessWatch()
        # These methods are not watched.
        self._plain: Any = super(random.Random, vars(random)["_inst"])

    def enter(self, own: Any) -> None:
        findings, state, self._plain.__self__.gauss_next, numpy_state = own or (None,) * 4
        self.watch.swap(findings)
        if own:
            self._plain.setstate(state)
        if numpy_state:
            sys.modules["numpy.random"].mtrand._rand.set_state(numpy_state)

    def leave(self) -> Any:
        state, gauss = self._plain.getstate(), self._plain.__self__.gauss_next
        # Another function of this process may be the one that has loaded numpy.
        numpy = sys.modules.get("numpy.random")
        return self.watch.swap((None, {})), state, gauss, numpy and numpy.mtrand._rand.get_state()
