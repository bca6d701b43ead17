"""Converts the values that a program passes to plain Python values."""

from __future__ import annotations

from .connection import _encode
from .misuse import _misuse, _shown

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _plain(value: Any) -> Any:
    """Converts numpy's arrays and numbers to Python's own lists and numbers."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {k.item() if hasattr(k, "item") else k: _plain(v) for k, v in value.items()}
    return [_plain(item) for item in value] if isinstance(value, (list, tuple)) else value


def _json(value: object) -> str:
    return str(value) if type(value) is int else _encode(_plain(value))


def _boolean(name: str, value: object) -> bool:
    value = value if type(value) is bool else _plain(value)
    if value not in (0, 1):
        hint = "; try: party.measure(q) == [1]" if isinstance(value, list) else ""
        raise _misuse(f"{name} must be True or False, not {_shown(value)}{hint}", TypeError)
    return bool(value)


def _duration(name: str, ms: object) -> float:
    """Checks a number of milliseconds."""
    ms = _plain(ms)
    if not hasattr(ms, "__float__"):
        raise _misuse(f"a {name} is a number of milliseconds, not {_shown(ms)}", TypeError)
    number: Any = ms
    if not 0 <= number <= 365 * 86_400_000:
        raise _misuse(f"a {name} is from 0 ms to a year, not {_shown(ms)}")
    return float(number)
