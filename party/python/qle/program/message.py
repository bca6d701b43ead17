"""What crosses a link."""

from __future__ import annotations

from collections.abc import Sequence

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NewType

    Qubit = NewType("Qubit", int)
else:
    Qubit = int


class _AsDataclass:
    """Lets `dataclasses.replace` and `asdict` take a Message, with no import until they do."""

    def __get__(self, instance: object, owner: type) -> object:
        from dataclasses import make_dataclass

        fields = [("text", str, ""), ("qubits", Sequence, ())]
        return vars(make_dataclass("Message", fields))["__dataclass_fields__"]


_MARKS = ("ended", "crashed", "lost")


class Message:
    """What crosses one link in one round. Whoever sends a qubit no longer has it.

    A qubit that a fault has erased on its way is `None` in `qubits`.
    """

    __match_args__ = ("text", "qubits")
    __dataclass_fields__ = _AsDataclass()

    port: int = 0
    """The in-port by which the message has arrived, or 0 if it has not been sent."""

    ended: bool = False
    """Whether this is the empty message of a neighbour that has ended, or crashed."""

    crashed: bool = False
    """Whether this is the empty message of a neighbour that has crashed."""

    lost: bool = False
    """Whether a fault has lost what the neighbour sent, so that this is empty."""

    def __init__(self, text: str = "", qubits: Sequence[Qubit] = ()) -> None:
        self.text = text
        self.qubits = qubits

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Message) or type(other) is not type(self):
            return NotImplemented
        return (self.text, self.qubits) == (other.text, other.qubits)

    def __repr__(self) -> str:
        marks = "".join(f", {mark}=True" for mark in _MARKS if getattr(self, mark))
        return f"{type(self).__qualname__}(text={self.text!r}, qubits={self.qubits!r}{marks})"
