"""The length of a NetworkX edge. Its attribute is found by the same names as in a network file."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from .errors import refusal

# The units in order of preference, each with its spellings and its size in metres.
_UNITS = [("kms?|kilomet(re|er)s?", 1000.0), ("m|metres|meters", 1.0), ("mi|miles", 1609.344)]
_SUBJECT = "(link|edge|fibre|fiber|cable|route|span)?"
_NOUN = "(length|distance|dist|len)"


def length_names(names: Iterable[object]) -> list[tuple[list[str], float]]:
    """Groups the names that hold lengths by their unit, with each unit's size in metres."""
    squeezed = {
        name: re.sub(r"[\W_]", "", name.lower())
        for name in names
        if isinstance(name, str) and "/" not in name
    }
    groups = []
    for spellings, metres in _UNITS:
        unit = f"(in)?({spellings})"
        # Without a noun, `m` and `mi` could stand for anything.
        pattern = f"{_SUBJECT}({_NOUN}{unit}|{unit}{_NOUN}|(?!(in)?mi?$){unit})"
        groups.append(
            ([name for name in squeezed if re.fullmatch(pattern, squeezed[name])], metres)
        )
    return groups


def unclear_name(names: Iterable[object]) -> str | None:
    """The first name that may hold lengths, for a graph in which no name certainly does."""
    for name in names:
        words = re.split(r"[\W_]", str(name).lower())
        if "/" in str(name) or "per" in words or "".join(words) == "len":
            continue
        if re.fullmatch(_SUBJECT + _NOUN, "".join(words)) or {"km", "length", "distance"} & {
            *words
        }:
            return str(name)
    return None


def edge_km(
    edge: str, attributes: Mapping[Any, Any], groups: list[tuple[list[str], float]]
) -> float | None:
    """The length of an edge in km. `groups` comes from `length_names`, and `edge` is for errors."""
    found = []
    for names, metres in groups:
        values = {name: _number(edge, name, attributes.get(name)) for name in names}
        known = [value for value in values.values() if value is not None]
        if not all(math.isclose(value, known[0]) for value in known):
            raise refusal(f"{edge} has different lengths: {values}", "only one of these attributes")
        found += [value if metres == 1000 else value * metres / 1000 for value in known]
    return found[0] if found else None


def _number(edge: str, name: str, value: Any) -> float | None:
    # `str` also turns pandas' NA into text. NetworkX keeps the quotes of a value that is read from DOT.
    text = str(value).strip('" ')
    if text.lower() in ("", "-", "na", "n/a", "nan", "<na>", "none", "null"):
        return None
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise refusal(f"the `{name}` of {edge} cannot be {value!r}", "a number from 0 up, or None")
    return abs(number)
