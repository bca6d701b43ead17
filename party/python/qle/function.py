"""Carries a function to the process of a party or a checker, with all that it uses.

`pickle` names a function by its module, and a notebook or a script cannot be imported. So
cloudpickle sends what is defined there as code, to the same Python. Other modules are imported
again.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import inspect
import io
import linecache
import marshal
import os
import pickle
import re
import sys
import threading
import types
from collections.abc import Callable, Iterator
from typing import Any

import cloudpickle  # type: ignore[import-untyped]

from . import restore
from .errors import refusal
from .files import keep
from .reach import Reach, codes, imports

_CACHED = type(functools.lru_cache(len))

# All threads share cloudpickle's list of the modules to pickle by value.
_REGISTRY_LOCK = threading.Lock()

# The fields that determine what a code object does. Its file and line numbers are left out.
_CODE_FIELDS = (
    *("name", "code", "consts", "names", "varnames", "freevars", "cellvars", "exceptiontable"),
    *("argcount", "posonlyargcount", "kwonlyargcount", "flags"),
)

# For each role: what its function is given, and what such a function looks like.
_CALLS = {
    "program": ("its party", "def protocol(party): …, which ends with party.done(…)"),
    "checker": ("the outcome", "def check(outcome): …, or def check(inputs, outputs, crashed): …"),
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
        essence, _ = _pack(program, home, _EssencePacker)
    except Exception as error:  # An object's own way of pickling may raise anything.
        what = " uses ".join([name, *_unpicklable_path(inner, home, set())])
        subject = name if what == name else f"{what}, which"
        to = "the parties" if role == "program" else "another process"
        raise refusal(
            f"the {role} {subject} cannot be sent to {to}: {error}",
            "making it inside the function, or importing it from another file",
        ) from error
    origin = os.path.abspath(sys.modules[__name__.partition(".")[0]].__file__ or "")
    if os.path.basename(origin) == "__init__.py":
        origin = os.path.dirname(origin)
    local_modules = _local_sources() if any(map(_has_local_code, packer.modules)) else {}
    sources = [(module, source) for module, (_, source) in local_modules.items()]
    digest = hashlib.sha256(essence + repr(sources).encode()).hexdigest()
    head = pickle.dumps(
        {
            "python": sys.version_info[:2],
            "home": os.path.dirname(origin),
            "search_path": [os.path.abspath(entry) for entry in sys.path],
            "sources": packer.sources,
            "libraries": sorted(name for name in packer.modules if not _has_local_code(name)),
            "local_modules": local_modules,
            "name": name,
            "place": _place(inner, name),
            "outcome_keys": _outcome_keys(program) if role == "checker" else [],
            "reach": packer.reach.completed(local_modules),
        }
    )
    # A sweep's stored runs are found by the first line.
    content = f"qle function {digest}\n".encode() + head + payload
    path = keep(re.sub(r"\W", "", name) + ".pickle", content)
    return [sys.executable, os.path.abspath(restore.__file__), path, *[role] * (role != "program")]


def _outcome_keys(check: Callable[..., object]) -> list[str]:
    """The keys of the outcome that a checker takes as arguments of those names."""
    names = inspect.signature(check, follow_wrapped=False).parameters
    keys = ("inputs", "outputs", "crashed", "leaders", "history", "traitors", "probes")
    return [key for key in keys if key in names]


def _place(function: object, name: str) -> str:
    """Where a function is defined, for an error that has no line of its own."""
    code = getattr(function, "__code__", None)
    return f"{os.path.basename(code.co_filename)}, line {code.co_firstlineno}" if code else name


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
        named = _outcome_keys(program) if role == "checker" else []
        positional = [] if named else [argument]
        inspect.signature(program, follow_wrapped=False).bind(*positional, **dict.fromkeys(named))
    except (TypeError, ValueError):
        raise refusal(f"the {role} {name} must take one argument, {argument}", advice) from None


def _pack(value: object, home: str, kind: type[_Packer] | None = None) -> tuple[bytes, _Packer]:
    file = io.BytesIO()
    packer = (kind or _Packer)(file, home)
    with _copied(home):
        packer.dump(value)
    return file.getvalue(), packer


@contextlib.contextmanager
def _copied(home: str) -> Iterator[None]:
    """Pickles the function's own module by value, because its globals may have been changed."""
    with _REGISTRY_LOCK:
        module = sys.modules.get(home)
        is_new = module is not None and home not in cloudpickle.list_registry_pickle_by_value()
        if is_new:
            cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            if is_new:
                cloudpickle.unregister_pickle_by_value(module)


def _unpicklable_path(function: object, home: str, seen: set[int]) -> list[str]:
    """The names that lead from a function to what cannot be packed."""
    if not isinstance(function, types.FunctionType):
        return []
    seen.add(id(function))
    names = (name for code in codes(function.__code__) for name in code.co_names)
    used = {name: function.__globals__[name] for name in names if name in function.__globals__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
        with contextlib.suppress(ValueError):
            used[name] = cell.cell_contents
    for name, value in used.items():
        try:
            if id(value) not in seen:
                _pack(value, home)
        except Exception:  # noqa: BLE001
            return [f"`{name}`", *_unpicklable_path(value, home, seen)]
    return []


def _is_local(name: str) -> bool:
    """Whether a module is the user's own: not Python's, not installed, and not part of qle."""
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    is_installed = "-packages" in file or file.startswith(os.path.dirname(os.__file__))
    is_ours = name.partition(".")[0] in ("__main__", "__mp_main__", __name__.partition(".")[0])
    return file.endswith(".py") and not (is_installed or is_ours)


def _has_local_code(name: str) -> bool:
    """Whether a module is the user's own, or is a folder of such modules."""
    module = sys.modules.get(name)
    is_folder = hasattr(module, "__path__") and not getattr(module, "__file__", None)
    inner = (
        (other for other in list(sys.modules) if other.startswith(f"{name}.")) if is_folder else ()
    )
    return _is_local(name) or any(map(_is_local, inner))


def _local_sources() -> dict[str, tuple[str, bytes]]:
    """The file and the source of each of the user's modules, for a machine that lacks them."""
    sources = {}
    for name in sorted(filter(_is_local, list(sys.modules))):
        path = sys.modules[name].__file__ or ""
        with contextlib.suppress(OSError), open(path, "rb") as file:
            sources[name] = (path, file.read())
    return sources


def _cached(parameters: dict[str, Any]) -> Any:
    cached: Any = functools.lru_cache(**parameters)(lambda *a, **k: cached.__wrapped__(*a, **k))
    return cached


def _fill_cached(cached: Any, function: Any) -> None:
    functools.update_wrapper(cached, function)


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, home: str) -> None:
        super().__init__(file)
        # The lines of each file that code comes from, for tracebacks.
        self.sources: dict[str, list[str]] = {}
        # The modules that the other process will import.
        self.modules: set[str] = set()
        self.reach = Reach()
        self._home = home

    def reducer_override(self, obj: Any) -> Any:
        reduced = self._reduce(obj)
        if isinstance(obj, types.FunctionType) and reduced is not NotImplemented:
            each_import = (found for code in codes(obj.__code__) for found in imports(code))
            if any(is_relative for _, is_relative in each_import):
                package = obj.__globals__.get("__package__") or "."
                self.modules.add(package)
                self.reach.add_module(package)
        if isinstance(obj, type) and isinstance(reduced, tuple):
            build, arguments, *rest = reduced
            return (build, self._without_class_number(arguments), *rest)
        if reduced is NotImplemented:
            self.reach.add_reference(obj, self._home)
        return reduced

    def _without_class_number(self, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        """cloudpickle numbers each class, so that all loads in one process share that class."""
        return tuple(None if _is_class_number(each) else each for each in arguments)

    def _reduce(self, obj: Any) -> Any:
        if isinstance(obj, io.IOBase) and obj not in (sys.stdout, sys.stderr):
            if not isinstance(obj, (io.BytesIO, io.StringIO)):
                raise pickle.PicklingError(f"an open file, {type(obj).__name__}, cannot be copied")
        elif isinstance(obj, types.CodeType):
            self.sources[obj.co_filename] = linecache.getlines(obj.co_filename)
            self.reach.add_code(obj)
            # The code may import these modules when it is called.
            names = (name for code in codes(obj) for name in code.co_names)
            self.modules.update(filter(_has_local_code, names))
            # cloudpickle would drop the code's file name, which a traceback needs.
            return marshal.loads, (marshal.dumps(obj),)
        elif isinstance(obj, types.ModuleType):
            self.modules.add(obj.__name__)
        elif isinstance(obj, (types.FunctionType, type)) and obj.__module__ not in (
            None,
            self._home,
        ):
            self.modules.add(obj.__module__)
        elif isinstance(obj, (types.MethodType, types.BuiltinMethodType)):
            # A copy of `random.random` would include its generator, so all parties would draw the
            # same numbers.
            owner, name = type(obj.__self__).__module__, obj.__name__
            is_exported = getattr(sys.modules.get(owner), name, None) is obj
            if is_exported and owner not in (self._home, "builtins"):
                self.reach.names.add(name)
                return getattr, (sys.modules[owner], name)
        elif isinstance(obj, _CACHED) and obj.__module__ in ("__main__", self._home):
            # A cached function would be pickled by a name that no other process has. It may refer
            # to itself, so the wrapped function is filled in afterwards.
            parameters = (obj.cache_parameters(),)
            return _cached, parameters, obj.__wrapped__, None, None, _fill_cached
        return super().reducer_override(obj)


class _EssencePacker(_Packer):
    """Pickles a function for hashing only, so the result is never loaded.

    It leaves out what differs between two processes that define the same function.
    """

    def persistent_id(self, obj: Any) -> Any:
        if type(obj) is str:
            # Equal strings would otherwise differ by whether they are one object.
            return obj.encode(errors="surrogatepass")
        if type(obj) in (set, frozenset) and all(type(item) in (str, bytes) for item in obj):
            return repr((type(obj), sorted(map(repr, obj)))).encode()
        if type(obj) is types.CodeType:
            return [getattr(obj, f"co_{field}", None) for field in _CODE_FIELDS]
        return None

    def _without_class_number(self, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(each for each in arguments if not _is_class_number(each))


def _is_class_number(value: object) -> bool:
    return isinstance(value, str) and re.fullmatch("[0-9a-f]{32}", value) is not None
