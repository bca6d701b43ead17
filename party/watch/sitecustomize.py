"""Starts the watches that qle has put beside this file, before the first line of a program."""

import os
import sys

_FOLDER = os.path.dirname(os.path.abspath(__file__))
_watches = [
    __import__(name)
    for name in ("qle_clocks", "qle_reads")
    if os.path.exists(os.path.join(_FOLDER, f"{name}.py"))
]
sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != _FOLDER]
for _watch in _watches:
    _watch.start()

# This file hides any other of its name, such as Debian's.
_own = sys.modules.pop(__name__)
try:
    __import__(__name__)
except ModuleNotFoundError as error:
    if error.name != __name__:
        raise
finally:
    sys.modules.setdefault(__name__, _own)
