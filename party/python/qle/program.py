"""Write one party's program for qle. This file needs nothing but Python 3.9.

Only `measure` and `exchange` wait. Everything else is sent along with the next of those.
"""

from __future__ import annotations

import cmath
import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NewType

VERSION = 1

Qubit = NewType("Qubit", int)
Matrix = Sequence[Sequence[complex]]

H: Matrix = [[math.sqrt(0.5), math.sqrt(0.5)], [math.sqrt(0.5), -math.sqrt(0.5)]]
Z: Matrix = [[1, 0], [0, -1]]


def rotation(angle: float) -> Matrix:
    """Takes |0> to cos(angle) |0> + sin(angle) |1>."""
    return [[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]]


def phase(angle: float) -> Matrix:
    """Multiplies |1> by e^(i angle)."""
    return [[1, 0], [0, cmath.exp(1j * angle)]]


@dataclass
class Message:
    """What crosses one link in one round. Whoever sends a qubit no longer has it."""

    text: str = ""
    qubits: Sequence[Qubit] = ()


class Party:
    """All that one party knows and can do. Once it exists, `print` goes to standard error."""

    def __init__(self) -> None:
        self._requests, sys.stdout = sys.stdout, sys.stderr
        self._queued: list[str] = []
        self._allocated = 0
        start = self._listen()
        if start["version"] != VERSION:
            sys.exit(f"this qle.py speaks version {VERSION}, and qle speaks {start['version']}")
        self.directed: bool = start["directed"]
        self.in_ports = range(1, start["in_ports"] + 1)
        self.out_ports = range(1, start["out_ports"] + 1)
        self.bound: int = start["bound"]
        self.exact: bool = start["exact"]
        self.input: int | None = start["input"]

    def qubit(self) -> Qubit:
        """A new qubit in |0>."""
        self._allocated += 1
        self._queue("allocate", qubit=self._allocated)
        return Qubit(self._allocated)

    def flip(self, target: Qubit, ones: Iterable[Qubit] = (), zeros: Iterable[Qubit] = ()) -> None:
        """NOT on `target`, where all of `ones` are |1> and all of `zeros` are |0>."""
        self._queue("not", target=target, ones=list(ones), zeros=list(zeros))

    def apply(self, gate: Matrix, *qubits: Qubit) -> None:
        """A unitary on one qubit, or on two, of which the first is the high bit."""
        matrix = [[[entry.real, entry.imag] for entry in row] for row in gate]
        self._queue("gate", qubits=qubits, matrix=matrix)

    def release(self, *qubits: Qubit) -> None:
        """Gives qubits up. One that is still entangled is measured, and counts as dirty."""
        for qubit in qubits:
            self._queue("release", qubit=qubit)

    def measure(self, *qubits: Qubit) -> list[int]:
        """A bit for each qubit. The qubits are then gone."""
        self._queue("measure", qubits=qubits)
        return list(self._ask()["bits"])

    def coin(self) -> int:
        """A fair bit that seeds and `qle verify` can see, unlike one from `random`."""
        qubit = self.qubit()
        self.apply(H, qubit)
        return self.measure(qubit)[0]

    def exchange(self, messages: Mapping[int, Message]) -> dict[int, Message]:
        """One round: sends a message by the out-ports given, and returns one for each in-port."""
        send = [{"port": p, "text": m.text, "qubits": list(m.qubits)} for p, m in messages.items()]
        self._queue("round", send=send)
        return {got["port"]: Message(got["text"], got["qubits"]) for got in self._ask()["received"]}

    def step(self, label: str) -> None:
        """Names the step that begins here, for the dashboard."""
        self._queue("step", label=label)

    def end_phase(self, eligible: bool) -> None:
        """Has the report count how many are still eligible."""
        self._queue("phase", eligible=eligible)

    def done(self, leader: bool | None = None, output: object = None) -> None:
        """Ends with a status, or an output that JSON can hold, or both."""
        status = None if leader is None else "leader" if leader else "follower"
        self._queue("done", status=status, output=output)
        self._flush()

    def _queue(self, op: str, **fields: object) -> None:
        self._queued.append(json.dumps({"op": op, **fields}) + "\n")

    def _flush(self) -> None:
        self._requests.write("".join(self._queued))
        self._requests.flush()
        self._queued.clear()

    def _ask(self) -> Any:
        self._flush()
        return self._listen()

    def _listen(self) -> Any:
        line = sys.stdin.buffer.readline()
        if not line:
            sys.exit(0)
        return json.loads(line)
