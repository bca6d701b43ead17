"""Carries a function to the process of a party or a checker, with all that it uses.

`pickle` names a function by its module, and a notebook or a script cannot be imported. So what is
defined there travels as code, to the same Python. Other modules are imported again.
"""

from __future__ import annotations

import dataclasses
import dis
import functools
import inspect
import io
import linecache
import marshal
import os
import pickle
import re
import sys
import types
from collections.abc import Callable, Iterator
from typing import Any

from . import restore
from .errors import refusal
from .files import keep

_CACHED = type(functools.lru_cache(len))
_FUNCTION_ATTRIBUTES = ("__name__", "__qualname__", "__module__", "__defaults__", "__kwdefaults__")

# For each role: what its function is given, and what such a function looks like.
_CALLS = {
    "program": ("its party", "def protocol(party): …, which ends with party.done(…)"),
    "checker": ("the outcome", "def check(outcome): …, or def check(inputs, outputs, crashed): …"),
}

# `dataclasses` tells its markers by identity, which a copy would not keep.
_MARKERS = {
    id(value): name
    for name, value in vars(dataclasses).items()
    if type(value).__module__ == "dataclasses"
}


def command(program: Callable[..., object], role: str = "program") -> list[str]:
    """The words that start a function as a party's "program", or as a "checker"."""
    inner = program
    while isinstance(inner, functools.partial):
        inner = inner.func
    name, home = getattr(inner, "__name__", type(inner).__name__), getattr(inner, "__module__", "")
    _check_call(program, name, role)
    try:
        payload, packer = _pack(program, home)
    except Exception as error:  # An object's own way of pickling may raise anything.
        what = " uses ".join([name, *_culprit(inner, home, set())])
        subject = name if what == name else f"{what}, which"
        to = "the parties" if role == "program" else "another process"
        raise refusal(
            f"the {role} {subject} cannot be sent to {to}: {error}",
            "making it inside the function, or importing it from another file",
        ) from error
    origin = os.path.abspath(sys.modules[__name__.partition(".")[0]].__file__ or "")
    if os.path.basename(origin) == "__init__.py":
        origin = os.path.dirname(origin)
    search_path = [os.path.abspath(entry) for entry in sys.path]
    head = pickle.dumps((os.path.dirname(origin), search_path, packer.sources))
    path = keep(re.sub(r"\W", "", name) + ".pickle", head + payload)
    return [sys.executable, os.path.abspath(restore.__file__), path, *[role] * (role != "program")]


def _check_call(program: Callable[..., object], name: str, role: str) -> None:
    argument, advice = _CALLS[role]
    deferred = (
        inspect.iscoroutinefunction,
        inspect.isgeneratorfunction,
        inspect.isasyncgenfunction,
    )
    if any(test(program) for test in deferred):
        raise refusal(f"the {role} {name} is async or yields, so a call would not run it", advice)
    try:
        named = restore.outcome_keys(program) if role == "checker" else []
        positional = [] if named else [argument]
        inspect.signature(program, follow_wrapped=False).bind(*positional, **dict.fromkeys(named))
    except (TypeError, ValueError):
        raise refusal(f"the {role} {name} must take one argument, {argument}", advice) from None


def _pack(value: object, home: str) -> tuple[bytes, _Packer]:
    file = io.BytesIO()
    packer = _Packer(file, home)
    packer.dump(value)
    return file.getvalue(), packer


def _culprit(function: object, home: str, seen: set[int]) -> list[str]:
    """The names that lead from a function to what cannot be packed."""
    if not isinstance(function, types.FunctionType):
        return []
    seen.add(id(function))
    used = _globals(function)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
        used[name] = _contents(cell).get("cell_contents")
    for name, value in used.items():
        try:
            if id(value) not in seen:
                _pack(value, home)
        except Exception:  # noqa: BLE001
            return [f"`{name}`", *_culprit(value, home, seen)]
    return []


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _globals(function: types.FunctionType) -> dict[str, Any]:
    steps = (step for code in _codes(function.__code__) for step in dis.get_instructions(code))
    names = (step.argval for step in steps if "GLOBAL" in step.opname or step.opname == "LOAD_NAME")
    return {name: function.__globals__[name] for name in names if name in function.__globals__}


def _contents(cell: Any) -> dict[str, Any]:
    try:
        return {"cell_contents": cell.cell_contents}
    except ValueError:
        return {}


def _submodules(module: object, names: set[str]) -> Iterator[str]:
    """After `import a.b`, a function refers only to `a`."""
    if isinstance(module, types.ModuleType):
        for name in sorted(names):
            if inner := sys.modules.get(f"{module.__name__}.{name}"):
                yield f"{module.__name__}.{name}"
                yield from _submodules(inner, names - {name})


def _can_import(name: str) -> bool:
    """Whether another process would find the module that this one has under that name."""
    top = name.partition(".")[0]
    if top == __name__.partition(".")[0]:
        return True
    loaded = getattr(sys.modules.get(top), "__spec__", None)
    if top == "__main__" or loaded is None or name not in sys.modules:
        return False
    finders = (finder for finder in sys.meta_path if hasattr(finder, "find_spec"))
    found = next(filter(None, (finder.find_spec(top, None) for finder in finders)), None)
    return found is not None and found.origin == loaded.origin


class _Packer(pickle.Pickler):
    def __init__(self, file: io.BytesIO, home: str) -> None:
        super().__init__(file)
        self.sources: dict[str, list[str]] = {}
        self._home = home
        self._can_import = functools.cache(_can_import)
        # Functions that share their globals here share them in a party too.
        self._namespaces: dict[int, dict[str, Any]] = {}

    def persistent_id(self, obj: Any) -> int | None:
        return next((i for i, builder in enumerate(restore.BUILDERS) if obj is builder), None)

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, types.ModuleType):
            if not self._can_import(obj.__name__):
                raise pickle.PicklingError(f"the module {obj.__name__} cannot be imported by name")
            return restore.module, (obj.__name__,)
        if isinstance(obj, (types.FunctionType, type, _CACHED)):
            return NotImplemented if self._has_name(obj) else self._definition(obj)
        if isinstance(obj, (types.MethodType, types.BuiltinMethodType)):
            return self._method(obj)
        if isinstance(obj, types.CellType):
            return restore.cell, (), _contents(obj), None, None, restore.fill
        if isinstance(obj, (staticmethod, classmethod)):
            return type(obj), (obj.__func__,)
        if isinstance(obj, property):
            return property, (obj.fget, obj.fset, obj.fdel)
        if isinstance(obj, types.MappingProxyType):
            return restore.read_only, (dict(obj),)
        if id(obj) in _MARKERS:
            return restore.attribute, ("dataclasses", _MARKERS[id(obj)])
        # Some objects, such as a `TypeVar`, would travel as a name that no party has.
        is_local = getattr(obj, "__module__", None) == "__main__"
        if is_local and isinstance(obj.__reduce_ex__(4), str):
            raise pickle.PicklingError(f"{obj!r} is known only by its name in this script")
        return NotImplemented

    def _has_name(self, obj: Any) -> bool:
        """The program's own module travels as it is now, since its globals may have been set."""
        if isinstance(obj, type) and obj.__module__ == "builtins":
            return True
        if obj.__module__ in (None, self._home) or not self._can_import(obj.__module__):
            return False
        found: object = sys.modules[obj.__module__]
        for part in obj.__qualname__.split("."):
            found = getattr(found, part, None)
        return found is obj

    def _method(self, method: Any) -> Any:
        # A copy of `random.random` would carry its generator, and all parties would draw the same.
        owner, name = type(method.__self__).__module__, getattr(method, "__name__", "")
        is_global = getattr(sys.modules.get(owner), name, None) is method
        if is_global and owner != self._home and self._can_import(owner):
            return restore.attribute, (owner, name)
        return NotImplemented

    def _definition(self, obj: Any) -> Any:
        if isinstance(obj, type):
            return self._class(obj)
        if isinstance(obj, types.FunctionType):
            return self._function(obj)
        return restore.cached, (obj.__wrapped__, obj.cache_parameters())

    def _function(self, function: types.FunctionType) -> Any:
        """It is made first and filled later, so that functions can refer to each other."""
        code, used = function.__code__, _globals(function)
        if lines := linecache.getlines(code.co_filename):
            self.sources[code.co_filename] = lines
        names = {name for inner in _codes(code) for name in inner.co_names}
        enclosed = [v for cell in function.__closure__ or () for v in _contents(cell).values()]
        modules = [name for v in [*used.values(), *enclosed] for name in _submodules(v, names)]
        scope = function.__globals__
        namespace = self._namespaces.setdefault(
            id(scope), {key: scope.get(key) for key in ("__name__", "__package__")}
        )
        attributes = {key: getattr(function, key) for key in _FUNCTION_ATTRIBUTES}
        state = (used, modules, {**attributes, **vars(function)})
        parts = (marshal.dumps(code), namespace, function.__closure__)
        return restore.function, parts, state, None, None, restore.fill_function

    def _class(self, cls: type) -> Any:
        if type(cls) is not type:
            raise pickle.PicklingError(
                f"the class {cls.__name__} has the metaclass {type(cls).__name__}"
            )
        if any("__init_subclass__" in vars(base) for base in cls.__mro__[1:-1]):
            raise pickle.PicklingError(f"a base of the class {cls.__name__} has __init_subclass__")
        automatic = (types.GetSetDescriptorType, types.MemberDescriptorType)
        members: dict[str, Any] = dict(vars(cls))
        body = {key: value for key, value in members.items() if not isinstance(value, automatic)}
        first: dict[str, Any] = {
            key: body.pop(key) for key in ("__module__", "__slots__") if key in body
        }
        parts = (cls.__name__, cls.__bases__, {**first, "__qualname__": cls.__qualname__})
        return type, parts, body, None, None, restore.fill
