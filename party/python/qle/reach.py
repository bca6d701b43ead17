"""Collects what a function's code can name, so that `isolation.py` can tell what its copies share."""

from __future__ import annotations

import ast
import dataclasses
import dis
import os
import reprlib
import sys
import types
from collections.abc import Iterator
from typing import Any

# A dataclass is pickled with code from these files, which keeps no state outside that class.
_TRUSTED_FILES = (dataclasses.__file__, reprlib.__file__)


def codes(code: types.CodeType) -> Iterator[types.CodeType]:
    """A code object, and all that are nested in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from codes(constant)


def imports(code: types.CodeType) -> Iterator[tuple[str, bool]]:
    """The module of each import statement in this code alone, and whether the import is relative."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for index, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            yield step.argval, bool(steps[index - 2].argval)


def _as_imported(file: str, source: bytes) -> types.CodeType:
    """Compiles a module without the part that only a script runs."""
    tree = ast.parse(source, file)
    for statement in tree.body:
        if (
            isinstance(statement, ast.If)
            and ast.unparse(statement.test) == "__name__ == '__main__'"
        ):
            statement.body = [ast.copy_location(ast.Pass(), statement)]
    return compile(tree, file, "exec", dont_inherit=True)


class Reach:
    """All that a pickle refers to outside itself. It may list too much, but never too little."""

    def __init__(self) -> None:
        # Every word that may be used as the name of an attribute.
        self.names: set[str] = set()
        self._globals: set[str] = set()
        self._modules: set[str] = set()
        # The module and the qualified name of each object that is pickled by those.
        self._objects: set[tuple[str, str]] = set()
        self._sets_attributes = False
        self._sets_variables = False

    def add_code(self, outermost: types.CodeType) -> None:
        for code in () if outermost.co_filename in _TRUSTED_FILES else codes(outermost):
            self.names.update(code.co_names, [code.co_name])
            if "getattr" in code.co_names:
                self.names.update(word for word in code.co_consts if isinstance(word, str))
            for module, is_relative in imports(code):
                self.names.update(module.split("."))
                self._modules.update([] if is_relative else [module])
            for step in dis.get_instructions(code):
                if step.opname in ("STORE_ATTR", "DELETE_ATTR"):
                    self._sets_attributes = True
                elif step.opname in (
                    "STORE_GLOBAL",
                    "DELETE_GLOBAL",
                    "STORE_DEREF",
                    "DELETE_DEREF",
                ):
                    is_own = step.opname.endswith("DEREF") and step.argval in code.co_cellvars
                    self._sets_variables |= not is_own
                elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"):
                    self._globals.add(step.argval)

    def add_module(self, name: str) -> None:
        self._modules.add(name)

    def add_reference(self, value: Any, home: str) -> None:
        """Notes a value that pickle may store by its name. `home` is the module that is copied."""
        if isinstance(value, types.ModuleType):
            is_copied = value.__name__ == home or sys.modules.get(value.__name__) is not value
            self._modules.update([] if is_copied else [value.__name__])
        elif value is sys.stdout or value is sys.stderr:
            self._modules.add("sys")
        elif callable(value):
            module = getattr(value, "__module__", None) or type(value).__module__
            name = getattr(value, "__qualname__", None) or getattr(value, "__name__", None)
            if module != home and isinstance(name, str):
                self._objects.add((module, name))

    def completed(self, local_modules: dict[str, tuple[str, bytes]]) -> dict[str, Any]:
        """Adds the code of the user's modules that can be reached, and returns plain values."""
        read: set[str] = set()
        while True:
            packages = {name.partition(".")[0] for name in self._all_modules()}
            new = {name for name in local_modules if name.partition(".")[0] in packages} - read
            if not new:
                break
            read |= new
            for file, source in map(local_modules.__getitem__, new):
                try:
                    self.add_code(_as_imported(file, source))
                except (SyntaxError, ValueError):
                    self._modules.add(file)
        own = {name.rsplit(".", cut)[0] for name in read for cut in range(name.count(".") + 1)}
        for package in own:
            self._modules.update(self._unloaded(package))
        return {
            "names": self.names,
            "globals": self._globals,
            "modules": self._modules - own,
            "objects": {entry for entry in self._objects if entry[0] not in own},
            "own_modules": own,
            "sets_attributes": self._sets_attributes,
            "sets_variables": self._sets_variables,
        }

    def _all_modules(self) -> set[str]:
        return self._modules | {module for module, _ in self._objects}

    def _unloaded(self, package: str) -> Iterator[str]:
        """The package's modules that the code may import, and whose own code has not been read."""
        for folder in getattr(sys.modules.get(package), "__path__", ()):
            for entry in os.listdir(folder) if os.path.isdir(folder) else ():
                stem = entry.partition(".")[0]
                if stem in self.names and stem != "__init__":
                    yield f"{package}.{stem}"
