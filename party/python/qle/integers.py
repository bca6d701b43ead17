"""Lets JSON hold integers of any size. By default, Python converts at most 4,300 digits."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.RLock()


@contextmanager
def any_size() -> Iterator[None]:
    """Lifts the limit, and then restores the caller's own."""
    if not hasattr(sys, "set_int_max_str_digits"):
        yield
        return
    with _lock:
        limit = sys.get_int_max_str_digits()
        sys.set_int_max_str_digits(0)
        try:
            yield
        finally:
            sys.set_int_max_str_digits(limit)
