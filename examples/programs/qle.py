"""Stands in for the package, so that the examples run from a checkout with nothing installed."""

import os
import sys

_home = os.path.abspath(os.path.join(os.path.dirname(__file__), "../../party/python"))
sys.path.insert(0, _home)
del sys.modules[__name__]
__import__(__name__)
sys.path.remove(_home)
