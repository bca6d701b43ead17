"""What the commands raise. A bad verdict is a result, and raises nothing."""

from __future__ import annotations

from typing import Any


class Error(Exception):
    """The emulator could not go on. `report` has a sweep's finished rows, or a search's bounds."""

    report: dict[str, Any] | None = None


class InputError(Error, ValueError):
    """Bad input. Nothing was started."""


def refusal(cause: str, advice: str) -> InputError:
    """Builds an `InputError` in the form of the command's own errors."""
    return InputError(f"{cause}\n  try: {advice}")
