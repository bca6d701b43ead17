"""Follows the names of `reach.py` through the libraries, to find what a function's copies share.

Only libraries that keep no hidden state may be shared. A function that can reach anything else gets
separate processes.
"""

from __future__ import annotations

import importlib
import sys
import types

from .program.bits import _Bits
from .program.message import Message
from .program.party import Party

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The libraries whose only state is in their attributes, in a context variable or in a generator.
_LIBRARIES = {
    *("__future__", "abc", "array", "base64", "binascii", "bisect", "cmath", "collections"),
    *("contextlib", "copy", "dataclasses", "decimal", "enum", "fractions", "functools", "hashlib"),
    *("heapq", "hmac", "itertools", "json", "math", "numbers", "numpy", "operator", "qle"),
    *("random", "re", "reprlib", "statistics", "string", "struct", "textwrap", "types", "typing"),
    "sys",  # Only for the names below.
    "thread",  # A dataclass's repr calls `_thread.get_ident`.
}

# What a function may use of `sys`, and what the worker's stand-in for its output lacks.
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
    *("chdir", "interrupt_main", "stack_size"),
    *("start_joinable_thread", "start_new", "start_new_thread"),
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


def survey(reach: dict[str, Any]) -> tuple[set[str], list[Any]]:
    """The libraries that a function can reach, and the objects in them that it could change."""
    names = reach["names"]
    if unsafe := reach["globals"] & _UNSAFE_BUILTINS | names & _REFLECTION:
        raise CannotShare(min(unsafe))
    found = _Survey(names)
    for module in sorted(reach["modules"]):
        found.add_module(module)
    for module, name in sorted(reach["objects"]):
        found.add_object(module, name)
    sets = reach["sets_attributes"] or names & _SETTERS or found.libraries & _DECORATING
    opens_dicts = "__dict__" in names or "vars" in reach["globals"]
    if (sets or opens_dicts) and {"type", "__class__"} & names:
        found.add([Party, Message, _Bits, *Party.__subclasses__()], "qle.Party")
    return found.libraries, found.containers + (found.namespaces if sets or opens_dicts else [])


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
