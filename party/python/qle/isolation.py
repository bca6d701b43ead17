"""Keeps apart the copies of a function that share one process.

Each copy is unpickled anew, so its globals, closures, defaults and classes are its own. That leaves
what the pickle names: libraries and the user's modules. Only libraries that keep no hidden state may
be used. What a copy can change in those is swapped out whenever the copy stops running. A function
that can reach anything else gets separate processes.
"""

from __future__ import annotations

import builtins
import importlib
import itertools
import operator
import os
import sys
import types
from importlib.machinery import PathFinder

from .program.message import Message
from .program.party import Party
from .program.randomness import _is_library, _RandomnessWatch
from .restore import NEEDS_PROCESSES, SentModules

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, ClassVar, Protocol

    class Shared(Protocol):
        """Something of which each copy has its own version."""

        def enter(self, own: Any) -> None:
            """Puts a copy's version in place. That is None for a new copy."""

        def leave(self) -> Any:
            """Takes the running copy's version away, and returns it."""


# The libraries whose only state is in their attributes, in a context variable or in a generator.
_LIBRARIES = {
    *("__future__", "abc", "array", "base64", "binascii", "bisect", "cmath", "collections"),
    *("contextlib", "copy", "dataclasses", "decimal", "enum", "fractions", "functools", "hashlib"),
    *("heapq", "hmac", "itertools", "json", "math", "numbers", "numpy", "operator", "qle"),
    *("random", "re", "reprlib", "statistics", "string", "struct", "textwrap", "types", "typing"),
    "sys",  # Only for the names below.
    "thread",  # A dataclass's repr calls `_thread.get_ident`.
}

_OF_SYS = {"exit", "float_info", "maxsize", "stderr", "stdout", "version_info"}
_OF_REAL_FILES = {"buffer", "fileno", "reconfigure"}

# The modules from which a pickle takes its own tools, and the parts of those libraries that are in C.
_PICKLES_TOOLS = {"builtins", "cloudpickle", "copyreg", "marshal", "blake2", "sha2", "sha3", "md5"}


# The libraries with decorators that set attributes of their arguments.
_DECORATING = {"abc", "dataclasses", "enum", "functools", "typing"}
_SETTERS = {"setattr", "delattr", "__setattr__", "__delattr__"}

# The built-in functions that reach files, addresses, or code that cannot be read beforehand.
_UNSAFE_BUILTINS = {
    *("__import__", "breakpoint", "compile", "eval", "exec", "exit", "globals", "help", "id"),
    *("input", "open", "quit"),
}

# The attributes that lead from any object to the whole interpreter, or run code at any time.
_REFLECTION = {
    *("__base__", "__bases__", "__builtins__", "__closure__", "__del__", "__func__", "__globals__"),
    *("__loader__", "__mro__", "__self__", "__spec__", "__subclasses__", "__traceback__", "mro"),
    *("ag_frame", "cr_frame", "gi_frame"),
}

# The attributes of a library that lead to hidden state, or to other libraries.
_STATEFUL = {
    *("__code__", "__defaults__", "__kwdefaults__", "register", "get_type_hints", "FunctionType"),
    *("set_printoptions", "printoptions", "seterr", "seterrcall", "errstate", "setbufsize"),
    *("set_state", "get_bit_generator", "set_bit_generator", "set_string_function", "memmap"),
    *("ctypeslib", "distutils", "f2py", "testing", "test", "redirect_stderr", "redirect_stdout"),
    "chdir",
    *("interrupt_main", "stack_size", "start_joinable_thread", "start_new", "start_new_thread"),
}

_CONSTANTS = (
    *(type(None), bool, int, float, complex, str, bytes, range, frozenset, property),
    *(types.BuiltinFunctionType, types.MethodDescriptorType, types.WrapperDescriptorType),
    *(types.GetSetDescriptorType, types.MemberDescriptorType, types.MethodWrapperType),
)

# The modules whose other objects cannot change either, such as `typing.List` and numpy's ufuncs.
_CONSTANT_MODULES = {"__future__", "typing", "numpy", "dataclasses", "collections"}

_IMMUTABLE_TYPE, _HEAP_TYPE = 1 << 8, 1 << 9


class CannotShare(Exception):
    """The function's copies need separate processes. The text is what the function may use."""


def isolate(head: dict[str, Any]) -> list[Shared]:
    """Returns what must be swapped for the function of this file, or raises `CannotShare`."""
    reach = head["reach"]
    names = reach["names"]
    if unsafe := reach["globals"] & _UNSAFE_BUILTINS | names & _REFLECTION:
        raise CannotShare(min(unsafe))
    survey = _Survey(names)
    for module in sorted(reach["modules"]):
        survey.add_module(module)
    for module, name in sorted(reach["objects"]):
        survey.add_object(module, name)
    sets = reach["sets_attributes"] or names & _SETTERS or survey.libraries & _DECORATING
    opens_dicts = "__dict__" in names or "vars" in reach["globals"]
    if (sets or opens_dicts) and {"type", "__class__"} & names:
        survey.add([Party, Message, *Party.__subclasses__()], "qle.Party")

    shared: list[Shared] = []
    changeable = survey.containers + (survey.namespaces if sets or opens_dicts else [])
    if changeable:
        shared.append(_Contents(changeable))
    if reach["own_modules"]:
        shared.append(_Modules(reach["own_modules"], head["local_modules"]))
    if survey.libraries & {"random", "statistics", "numpy.random"}:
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


def _library(module: str) -> str:
    top = module.partition(".")[0]
    return top if top == "__future__" else top.lstrip("_")


class _Survey:
    """Finds the shared objects to which a chain of known names leads."""

    def __init__(self, names: set[str]) -> None:
        self.libraries: set[str] = set()
        self.namespaces: list[Any] = []
        self.containers: list[Any] = []
        self._names = sorted(names)
        # The values are kept so that their ids are not used again.
        self._seen: dict[int, Any] = {}

    def add_module(self, name: str) -> None:
        if _library(name) not in _LIBRARIES or _STATEFUL.intersection(name.split(".")):
            raise CannotShare(name)
        parts = name.split(".")
        for count in range(len(parts)):
            self.add(self._import(".".join(parts[: count + 1])), name)

    def add_object(self, module: str, name: str) -> None:
        is_unsafe = name in (_UNSAFE_BUILTINS if module == "builtins" else _STATEFUL)
        is_unsafe |= module == "sys" and name not in _OF_SYS
        if is_unsafe or _library(module) not in _LIBRARIES | _PICKLES_TOOLS:
            raise CannotShare(f"{module}.{name}")
        if _library(module) in _LIBRARIES:
            self._note_library(module)
            value = self._import(module)
            for part in name.split("."):
                value = getattr(value, part, None)
            self.add(value, f"{module}.{name}")

    def add(self, value: Any, path: str) -> None:
        if isinstance(value, _CONSTANTS) or id(value) in self._seen:
            return
        self._seen[id(value)] = value
        if isinstance(value, (list, tuple, set, dict)):
            self.containers += [] if isinstance(value, tuple) else [value]
            for item in value.values() if isinstance(value, dict) else value:
                self.add(item, path)
        elif isinstance(value, types.ModuleType):
            if _library(value.__name__) not in _LIBRARIES:
                raise CannotShare(path)
            self._note_library(value.__name__)
            self._add_namespace(value, path)
        elif isinstance(value, type):
            if value.__flags__ & (_HEAP_TYPE | _IMMUTABLE_TYPE) == _HEAP_TYPE:
                self._add_namespace(value, path)
        elif isinstance(value, types.FunctionType):
            self._add_namespace(value, path)
        elif not self._is_constant(value):
            raise CannotShare(path)

    def _is_constant(self, value: Any) -> bool:
        import enum

        is_method = isinstance(value, types.MethodType) or "cython" in type(value).__module__
        is_cached = hasattr(value, "cache_info")
        is_library = _library(type(value).__module__) in _CONSTANT_MODULES
        has_items = hasattr(type(value), "__setitem__") or hasattr(value, "bit_generator")
        return is_method or is_cached or isinstance(value, enum.Enum) or is_library > has_items

    def _add_namespace(self, owner: Any, path: str) -> None:
        self.namespaces.append(owner)
        is_helper = isinstance(owner, types.ModuleType) and owner.__name__ == "qle"
        for name in self._names:
            if owner is sys and name in _OF_SYS:
                continue
            if owner is sys and (
                name in _OF_REAL_FILES or (name[:2] != "__" and hasattr(sys, name))
            ):
                raise CannotShare(f"sys.{name}")
            # The package would load its commands for a name that it lacks.
            value = vars(owner).get(name) if is_helper else self._attribute(owner, name)
            if value is not None and name in _STATEFUL:
                raise CannotShare(f"{path}.{name}")
            if not name.startswith("__"):
                self.add(value, f"{path}.{name}")

    def _note_library(self, module: str) -> None:
        is_generators = f"{module}.".startswith("numpy.random.")
        self.libraries.add("numpy.random" if is_generators else _library(module))

    @staticmethod
    def _attribute(owner: Any, name: str) -> Any:
        import warnings

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return getattr(owner, name, None)

    @staticmethod
    def _import(module: str) -> Any:
        try:
            return importlib.import_module(module)
        except ImportError:
            raise CannotShare(module) from None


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
