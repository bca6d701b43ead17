"""The result of a measurement."""

from __future__ import annotations

from .misuse import _misuse


class _Bits(list[int]):
    """A list of bits that refuses to be taken for one bit, which a plain list allows silently."""

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, list) and self._is_meant_by(other):
            raise self._refusal(f"which never equals {other!r}")
        return list.__eq__(self, other)

    def __ne__(self, other: object) -> bool:
        is_equal = self.__eq__(other)
        return is_equal if is_equal is NotImplemented else not is_equal

    def __bool__(self) -> bool:
        if len(self) == 1:
            raise self._refusal("which counts as true even if it is [0]")
        return len(self) > 0

    def _is_meant_by(self, other: object) -> bool:
        """Whether a value is another way to write as many bits. A marker such as "lost" is not."""
        if isinstance(other, (str, tuple)):
            return len(other) == len(self) and all(bit in (0, 1, "0", "1") for bit in other)
        return isinstance(other, (int, float)) and 0 <= other < 1 << len(self)

    def _refusal(self, cause: str) -> Exception:
        names = "bit" if len(self) == 1 else "a, b"
        qubits = "q" if len(self) == 1 else "p, q"
        hint = f"try: [{names}] = party.measure({qubits})"
        return _misuse(f"measure gives a list, {cause}; {hint}", TypeError)
