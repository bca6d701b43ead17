"""Loads the helper's source, so that the examples run from a checkout with nothing installed."""

import os
import sys
from importlib.machinery import SourceFileLoader

_source = os.path.join(os.path.dirname(__file__), "../../party/python/qle/program.py")
SourceFileLoader(__name__, os.path.abspath(_source)).exec_module(sys.modules[__name__])
