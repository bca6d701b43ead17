"""As a stand-alone qle.py, the helper hides the installed package, and so stands in for it.

Only the file that `qle new-program` writes runs this module.
"""

from __future__ import annotations

import os
import sys


def _from_package(name: str) -> object:
    missing = AttributeError(f"module 'qle' has no attribute {name!r}")
    if name.startswith("__") and name != "__path__":
        raise missing
    candidates = (os.path.abspath(os.path.join(entry, "qle")) for entry in sys.path)
    folders = [folder for folder in dict.fromkeys(candidates) if os.path.isdir(folder)]
    # Every `from qle import` asks for `__path__`. It is not cached, because sys.path may still
    # grow.
    if name == "__path__":
        if not folders:
            raise missing
        return folders
    if name == "program":
        return sys.modules[__name__]
    installed = [folder for folder in folders if os.path.isfile(f"{folder}/commands.py")]
    if not installed:
        if name not in ("run", "verify", "sweep", "shrink", "check_exercise"):
            raise missing
        python = "python" if os.name == "nt" else "python3"
        raise ImportError(
            f"qle.{name} needs the qle package, and this qle.py is only its helper for programs\n"
            f"  try: {python} -m pip install PATH, with the path of qle's wheel or its repository"
        )
    globals()["__path__"] = list(dict.fromkeys([installed[0], *folders]))
    from importlib import import_module

    # While `qle.commands` loads, its `from . import x` calls this function too, perhaps before that
    # module has an __all__.
    commands = import_module("qle.commands")
    if name == "commands":
        return commands
    if name not in getattr(commands, "__all__", ()):
        raise missing
    return getattr(commands, name)


if __name__ == "qle":
    # The package then shares this file's classes.
    sys.modules["qle.program"] = sys.modules[__name__]
    globals()["__getattr__"] = _from_package
