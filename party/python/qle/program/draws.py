"""A party's classical random choices."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence

from .line import _Line
from .misuse import _misuse, _shown
from .values import _plain

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeVar

    _Item = TypeVar("_Item")


class _Draws(_Line):
    _draws_itself: bool
    # The numbers that decide the next draws, the first one last.
    _uniforms: list[float]

    def coin(self) -> int:
        """A fair bit. It is drawn like `chance`."""
        uniforms = self._uniforms
        return 1 if (uniforms.pop() < 0.5 if uniforms else self._draw(0.5)) else 0

    def chance(self, p: float) -> bool:
        """Returns True with probability `p`.

        The seed decides the result, `qle verify` follows both outcomes, and no noise acts on it.
        """
        if type(p) is float and 0 <= p <= 1:
            return self._draw(p)
        p = _plain(p)
        if not hasattr(p, "__float__"):
            raise _misuse(f"a probability is a number, not {_shown(p)}", TypeError)
        if not 0 <= p <= 1:
            raise _misuse(f"a probability is from 0 to 1, not {_shown(p)}")
        # An exact number, such as a Fraction, can be nearer to 1 than any float.
        is_nearly_certain = p != 1 and float(p) == 1
        return self._draw(float(1 - p if is_nearly_certain else p)) != is_nearly_certain

    def randrange(self, n: int) -> int:
        """A uniformly random whole number from 0 to n - 1. It is drawn like `chance`."""
        try:
            low, size = 0, operator.index(n)
        except TypeError:
            raise _misuse(f"randrange takes a whole number, not {_shown(n)}", TypeError) from None
        if size < 1:
            raise _misuse(f"there is no number from 0 to {size - 1} to choose")
        while size > 1:
            upper = size // 2
            if self.chance(upper / size):
                low, size = low + size - upper, upper
            else:
                size -= upper
        return low

    def choice(self, items: Sequence[_Item]) -> _Item:
        """One item of a sequence, each as likely as the others. It is drawn like `chance`."""
        if isinstance(items, Mapping) or not hasattr(items, "__getitem__"):
            hint = "try: sorted(items)"
            raise _misuse(f"choice takes a sequence, not {_shown(items)}; {hint}", TypeError)
        if len(items) == 0:
            raise _misuse("there is no item to choose", IndexError)
        return items[self.randrange(len(items))]

    def _draw(self, p: float) -> bool:
        self._need_open_line()
        if not self._draws_itself or p in (0, 1):
            return self._ask_chance(p)
        if not self._uniforms:
            self._uniforms = self._ask_uniforms()[::-1]
        return self._uniforms.pop() < p

    def _ask_chance(self, p: float) -> bool:
        self._queue("chance", p=p)
        return bool(self._ask()["bits"][0])

    def _ask_uniforms(self) -> list[float]:
        self._queue("uniforms")
        numbers: list[float] = self._ask()["numbers"]
        return numbers
