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


def _amplitudes(state: object, least: int, most: int) -> list[list[float]]:
    """Checks a state of `least` to `most` qubits, and returns the two parts of each amplitude."""
    try:
        numbers = [_complex(each) for each in _plain(state)]
    except (TypeError, ValueError):
        hint = "try: target=[0, 1, -1, 0]"
        raise _misuse(
            f"a target lists amplitudes, not {_shown(state)}; {hint}", TypeError
        ) from None
    if len(numbers) not in [2**qubits for qubits in range(least, most + 1)]:
        wanted = f"2^n amplitudes for the n qubits of its name, which are {least} to {most}"
        raise _misuse(f"a target has {wanted}, but this has {len(numbers)}")
    if not 0 < sum(map(abs, numbers)) < float("inf"):
        raise _misuse(f"the target {_shown(state)} is no state")
    return [[number.real, number.imag] for number in numbers]


def _complex(entry: Any) -> complex:
    # A column of numpy has a list for each entry.
    [number] = entry if isinstance(entry, list) else [entry]
    return complex(0j + number)
