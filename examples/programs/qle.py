"""Stands in for the package, so that the examples run from a checkout with nothing installed.

In a copy of this folder, it leads to the installed package instead.
"""

import os
import sys

_here, _path = os.path.realpath(os.path.dirname(__file__)), sys.path[:]
_others = [entry for entry in _path if os.path.realpath(entry) != _here]
sys.path[:] = [os.path.abspath(os.path.join(_here, "../../party/python")), *_others]
del sys.modules[__name__]
try:
    __import__(__name__)
except ModuleNotFoundError as error:
    if error.name != __name__:
        raise
    sys.exit("this qle.py is no helper; try: deleting it, and running qle new-program")
finally:
    sys.path[:] = _path
