"""Write a party's protocol with `Party`, and try it with `run`, `verify` and `sweep`."""

import os as _os
import sys as _sys

from . import program as _program
from .program import *

# A generated gRPC client has a folder `qle/v1` of its own. `pkgutil.extend_path` would find it too,
# but every party would pay for that import.
_folders = [_os.path.abspath(_os.path.join(entry, __name__)) for entry in _sys.path]
__path__ = list(dict.fromkeys([*__path__, *filter(_os.path.isdir, _folders)]))

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .commands import *
else:
    __all__ = list(_program.__all__)

    # A party needs none of the commands, so they are loaded when one is first used.
    def _commands():
        from importlib import import_module

        return import_module(".commands", __name__)

    def __getattr__(name):
        if not name.startswith("_") and name in _commands().__all__:
            return getattr(_commands(), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return [*globals(), *_commands().__all__]
