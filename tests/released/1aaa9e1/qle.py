"""Write one party's program for qle. This file needs nothing but Python 3.9.

Measurements and rounds wait. Everything else is sent along with the next of those.
"""

# Every party imports this, so it avoids slow imports: typing, dataclasses and numpy.
from __future__ import annotations

import atexit
import cmath
import json
import math
import operator
import os
import sys
import threading
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

__all__ = [
    "CNOT",
    "CZ",
    "SWAP",
    "TOFFOLI",
    "VERSION",
    "H",
    "Matrix",
    "Message",
    "Party",
    "Qubit",
    "S",
    "T",
    "X",
    "Y",
    "Z",
    "phase",
    "rotation",
    "rx",
    "ry",
    "rz",
]

VERSION = 1

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import FrameType
    from typing import Any, NewType, Protocol, TextIO

    Qubit = NewType("Qubit", int)

    class _Array(Protocol):
        def tolist(self) -> Any: ...
else:
    Qubit = int

Matrix = Sequence[Sequence[complex]]


# Gates


def _permutation(*order: int) -> Matrix:
    return [[int(column == one) for column in range(len(order))] for one in order]


X: Matrix = [[0, 1], [1, 0]]
Y: Matrix = [[0, -1j], [1j, 0]]
Z: Matrix = [[1, 0], [0, -1]]
H: Matrix = [[math.sqrt(0.5), math.sqrt(0.5)], [math.sqrt(0.5), -math.sqrt(0.5)]]
S: Matrix = [[1, 0], [0, 1j]]
T: Matrix = [[1, 0], [0, cmath.exp(0.25j * math.pi)]]
CNOT: Matrix = _permutation(0, 1, 3, 2)
CZ: Matrix = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, -1]]
SWAP: Matrix = _permutation(0, 2, 1, 3)
TOFFOLI: Matrix = _permutation(0, 1, 2, 3, 4, 5, 7, 6)

# Each takes its basis's +1 eigenstate to |0>.
_TO_Z: dict[str, Matrix] = {"X": H, "Y": [[row[0], -1j * row[1]] for row in H]}


def rotation(angle: float) -> Matrix:
    """Takes |0> to cos(angle) |0> + sin(angle) |1>. It is ry(2 * angle)."""
    return [[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]]


def phase(angle: float) -> Matrix:
    """Multiplies |1> by e^(i angle)."""
    return [[1, 0], [0, cmath.exp(1j * angle)]]


def rx(angle: float) -> Matrix:
    """exp(-i angle X / 2)"""
    cos, sin = math.cos(angle / 2), math.sin(angle / 2)
    return [[cos, -1j * sin], [-1j * sin, cos]]


def ry(angle: float) -> Matrix:
    """exp(-i angle Y / 2)"""
    return rotation(angle / 2)


def rz(angle: float) -> Matrix:
    """exp(-i angle Z / 2)"""
    return [[cmath.exp(-0.5j * angle), 0], [0, cmath.exp(0.5j * angle)]]


def _product(a: Matrix, b: Matrix) -> Matrix:
    return [[sum(map(operator.mul, row, column)) for column in zip(*b)] for row in a]


def _gram(a: Matrix) -> Matrix:
    return _product(a, [[entry.conjugate() for entry in column] for column in zip(*a)])


def _distance(a: Matrix, b: Matrix) -> float:
    return max(abs(x - y) for rows in zip(a, b) for x, y in zip(*rows))


@lru_cache(maxsize=256)
def _nearest_unitary(gate: Matrix) -> Matrix:
    """The polar factor, by the Newton-Schulz iteration."""
    if not all(abs(z.real) < 1e100 and abs(z.imag) < 1e100 for row in gate for z in row):
        raise _slip("the gate is not unitary: an entry is NaN, infinite or huge")
    identity = _permutation(*range(len(gate)))
    error = _distance(_gram(gate), identity)
    if error < 1e-12:
        return gate
    # The iteration converges once no singular value is above 1.
    norm = math.hypot(*(abs(entry) for row in gate for entry in row)) or 1
    unitary: Matrix = [[entry / norm for entry in row] for row in gate]
    for _ in range(100):
        gram = _gram(unitary)
        step = [[(3 * i - g) / 2 for i, g in zip(*rows)] for rows in zip(identity, gram)]
        unitary = _product(step, unitary)
        if _distance(gram, identity) < 1e-12:
            break
    else:
        raise _slip(f"the gate is not unitary but singular: U U* is {error:.3g} off the identity")
    off = _distance(gate, unitary)
    if off > 1e-4:
        raise _slip(f"the gate is {off:.3g} off the nearest unitary, and may be 0.0001 off at most")
    return unitary


# Slips. The run's reason quotes the start of a program's last line, so the place comes first.


def _caller() -> FrameType:
    frame = sys._getframe()
    while frame.f_globals is globals() and frame.f_back:
        frame = frame.f_back
    return frame


def _place(frame: FrameType, line: int | None = None) -> str:
    return f"{os.path.basename(frame.f_code.co_filename)}, line {line or frame.f_lineno}"


def _slip(cause: str, kind: type[Exception] = ValueError) -> Exception:
    error = kind(f"{_place(_caller())}: {cause}")
    vars(error)["_has_place"] = True
    return error


def _shown(value: object) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 30 else text[:27] + "..."


def _explain_exit(frame: FrameType) -> None:
    """The last words of a program that never called `done`. `frame` made its party."""
    import linecache

    error, trace = getattr(sys, "last_value", None), getattr(sys, "last_traceback", None)
    file = frame.f_code.co_filename
    if error is None:
        code = linecache.getline(file, frame.f_lineno).strip()
        print(f"{_place(frame)}: ended without party.done(), after: {code}", file=sys.stderr)
    elif not hasattr(error, "_has_place"):
        line = None
        while trace:
            line = trace.tb_lineno if trace.tb_frame.f_code.co_filename == file else line
            trace = trace.tb_next
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        print(f"{_place(frame, line)}: {cause}", file=sys.stderr)


def _plain(value: Any) -> Any:
    """With Python's own lists and numbers in place of numpy's."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {k.item() if hasattr(k, "item") else k: _plain(v) for k, v in value.items()}
    return [_plain(item) for item in value] if isinstance(value, (list, tuple)) else value


def _truth(name: str, value: object) -> bool:
    value = _plain(value)
    if value not in (0, 1):
        hint = "; try: party.measure(q) == [1]" if isinstance(value, list) else ""
        raise _slip(f"{name} must be True or False, not {_shown(value)}{hint}", TypeError)
    return bool(value)


# The lines to and from qle


def _how_to_start() -> str:
    python = "python" if os.name == "nt" else "python3"
    script = sys.argv[0] if sys.argv and sys.argv[0].endswith(".py") else "protocol.py"
    script = f"'{script}'" if " " in script else script
    return (
        "this is one party's program, and qle starts a copy for each party\n"
        f'  try: qle run --topology ring:3 --program "{python} {script}"'
    )


def _read_start() -> Any:
    if type(sys.stdout).__module__.startswith(("ipykernel", "google.colab")):
        advice = 'put it in a function, and try: qle.run(topology="ring:3", program=function)'
        raise _slip(f"only a run can make a Party; {advice}", RuntimeError)
    if sys.stdin is None or sys.stdin.isatty():
        sys.exit(f"error: {_how_to_start()}")
    # An editor's console is a pipe too, but a silent one.
    hint = threading.Timer(3, lambda: print(f"waiting: {_how_to_start()}", file=sys.stderr))
    hint.start()
    try:
        start = json.loads(sys.stdin.buffer.readline())
        version = start["version"]
    except (ValueError, TypeError, KeyError):
        sys.exit(f"error: {_how_to_start()}")
    finally:
        hint.cancel()
        hint.join()
    if version != VERSION:
        sys.exit(f"this qle.py speaks version {VERSION}, and qle speaks {version}")
    return start


def _take_stdout() -> TextIO:
    """Keeps it for requests. All else goes to standard error, even what still waits in a buffer."""
    stdout, sys.stdout = sys.stdout, sys.stderr
    try:
        ours, errors = stdout.fileno(), sys.stderr.fileno()
    except (AttributeError, OSError):
        return stdout
    requests = os.dup(ours)
    os.dup2(errors, ours)
    stdout.flush()
    return open(requests, "w", encoding="ascii", closefd=False)


class _AsDataclass:
    """Lets `dataclasses.replace` and `asdict` take a Message, with no import until they do."""

    def __get__(self, instance: object, owner: type) -> object:
        from dataclasses import make_dataclass

        fields = [("text", str, ""), ("qubits", Sequence, ())]
        return vars(make_dataclass("Message", fields))["__dataclass_fields__"]


class Message:
    """What crosses one link in one round. Whoever sends a qubit no longer has it."""

    __match_args__ = ("text", "qubits")
    __dataclass_fields__ = _AsDataclass()

    ended: bool = False
    """Whether this is the empty message of a neighbour that has ended."""

    def __init__(self, text: str = "", qubits: Sequence[Qubit] = ()) -> None:
        self.text = text
        self.qubits = qubits

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Message) or type(other) is not type(self):
            return NotImplemented
        return (self.text, self.qubits) == (other.text, other.qubits)

    def __repr__(self) -> str:
        ended = ", ended=True" if self.ended else ""
        return f"{type(self).__qualname__}(text={self.text!r}, qubits={self.qubits!r}{ended})"


class Party:
    """All that one party knows and can do. Once it exists, `print` goes to standard error."""

    _taken_stdin: object = None

    def __init__(self) -> None:
        if sys.stdin is not None and Party._taken_stdin is sys.stdin:
            raise _slip("a program is one party, and has already made its Party()", RuntimeError)
        start = _read_start()
        Party._taken_stdin = sys.stdin
        self._requests = _take_stdout()
        self._queued: list[str] = []
        self._allocated = 0
        self._held: set[int] = set()
        self._is_done = False
        self.directed: bool = start["directed"]
        self.in_ports = range(1, start["in_ports"] + 1)
        self.out_ports = range(1, start["out_ports"] + 1)
        self.bound: int = start["bound"]
        self.exact: bool = start["exact"]
        self.input: Any = start["input"]
        self._unread: dict[int, deque[Message]] = {}
        atexit.register(_explain_exit, _caller())

    def qubit(self) -> Qubit:
        """A new qubit in |0>."""
        self._allocated += 1
        self._held.add(self._allocated)
        self._queue("allocate", qubit=self._allocated)
        return Qubit(self._allocated)

    def flip(self, target: Qubit, ones: Iterable[Qubit] = (), zeros: Iterable[Qubit] = ()) -> None:
        """NOT on `target`, where all of `ones` are |1> and all of `zeros` are |0>."""
        ones, zeros = self._listed("ones", ones), self._listed("zeros", zeros)
        target, *controls = self._own([target, *ones, *zeros])
        self._queue("not", target=target, ones=controls[: len(ones)], zeros=controls[len(ones) :])

    def apply(self, gate: Matrix | _Array, *qubits: Qubit) -> None:
        """A unitary on one qubit or two, or TOFFOLI on three. The first is the high bit.

        A matrix within 1e-4 of a unitary, in every entry, stands for that unitary.
        """
        try:
            rows = tuple(tuple(map(complex, row)) for row in _plain(gate))
        except (TypeError, ValueError):
            hint = "call it with an angle" if callable(gate) else "try: party.apply(H, q)"
            raise _slip(f"a gate is a matrix, not {_shown(gate)}; {hint}", TypeError) from None
        own, size = self._own(qubits), len(rows)
        if any(len(row) != size for row in rows) or size not in (2, 4, 8):
            raise _slip("a gate is a square matrix: 2x2 for one qubit, or 4x4 for two")
        if size != 2 ** len(own):
            needed = size.bit_length() - 1
            raise _slip(f"a {size}x{size} gate acts on {needed} qubit(s), but was given {len(own)}")
        if size == 8 and _distance(rows, TOFFOLI) != 0:
            raise _slip("the only gate on three qubits is TOFFOLI; try: party.flip with controls")
        if size == 8 or gate is CNOT or gate is X:
            self.flip(own[-1], own[:-1])
        else:
            matrix = [[[entry.real, entry.imag] for entry in row] for row in _nearest_unitary(rows)]
            self._queue("gate", qubits=own, matrix=matrix)

    def release(self, *qubits: Qubit) -> None:
        """Gives qubits up. One that is still entangled is measured, and counts as dirty."""
        for qubit in self._own(qubits):
            self._held.remove(qubit)
            self._queue("release", qubit=qubit)

    def measure(self, *qubits: Qubit, basis: str = "Z") -> list[int]:
        """A bit for each qubit, in the basis X, Y or Z: 0 for +1. The qubits are then gone."""
        if basis not in ("X", "Y", "Z", "x", "y", "z"):
            raise _slip(f'the basis is "X", "Y" or "Z", not {_shown(basis)}')
        own = self._own(qubits)
        if basis.upper() in _TO_Z:
            for qubit in own:
                self.apply(_TO_Z[basis.upper()], qubit)
        self._held.difference_update(own)
        self._queue("measure", qubits=own)
        return list(self._ask()["bits"])

    def coin(self) -> int:
        """A fair bit that seeds and `qle verify` can see, unlike one from `random`."""
        return self.measure(self.qubit(), basis="X")[0]

    def exchange(self, messages: Mapping[int, Message]) -> dict[int, Message]:
        """One round: sends a message by the out-ports given, and returns one for each in-port."""
        for port, unread in self._unread.items():
            if unread:
                raise _slip(f"an earlier message on port {port} is unread; try: receive({port})")
        return self._round(messages)

    def send(self, port: int, text: str = "", qubits: Sequence[Qubit] = ()) -> None:
        """One round, with one message. What arrives meanwhile is kept for `receive`."""
        qubits = self._listed("qubits", qubits)
        if text == "" and not qubits:
            raise _slip("an empty message is never received; to pass a round, try: exchange({})")
        self._keep(self._round({self._port(port, "out"): Message(text, qubits)}))

    def receive(self, port: int) -> Message:
        """The next message on an in-port that is not empty. Rounds pass until there is one."""
        port = self._port(port, "in")
        while not self._unread.get(port):
            received = self._round({})
            self._keep(received)
            if received[port].ended:
                raise _slip(f"the neighbour on port {port} has ended, and sends no more", EOFError)
        return self._unread[port].popleft()

    def send_pair(self, port: int) -> Qubit:
        """Makes |00> + |11>, sends one half in one round, and returns the other."""
        self._port(port, "out")
        near, far = self.qubit(), self.qubit()
        self.apply(H, near)
        self.flip(far, [near])
        self.send(port, qubits=[far])
        return near

    def receive_pair(self, port: int) -> Qubit:
        """The half that the neighbour's `send_pair` sends."""
        message = self.receive(port)
        if message.text or len(message.qubits) != 1:
            got = f"{_shown(message.text)} and {len(message.qubits)} qubit(s)"
            raise _slip(f"port {port} brought {got}, and not half of a Bell pair")
        return message.qubits[0]

    def teleport(self, qubit: Qubit, port: int, pair: Qubit | None = None) -> None:
        """Sends a state in two rounds, or in one if `pair` is half of a pair already shared."""
        self._own([qubit] if pair is None else [qubit, pair])
        self._port(port, "out")
        pair = self.send_pair(port) if pair is None else pair
        self.flip(pair, [qubit])
        self.apply(H, qubit)
        self.send(port, "".join(map(str, self.measure(qubit, pair))))

    def receive_teleported(self, port: int, pair: Qubit | None = None) -> Qubit:
        """The state that the neighbour's `teleport` sends. Both give a `pair`, or neither."""
        [pair] = self._own([self.receive_pair(port) if pair is None else pair])
        message = self.receive(port)
        if message.qubits or message.text not in ("00", "01", "10", "11"):
            got = f"{_shown(message.text)} and {len(message.qubits)} qubit(s)"
            raise _slip(f"port {port} brought {got}, and not a teleportation's two bits")
        if message.text[1] == "1":
            self.flip(pair)
        if message.text[0] == "1":
            self.apply(Z, pair)
        return pair

    def step(self, label: str) -> None:
        """Names the step that begins here, for the dashboard."""
        if not isinstance(label, str):
            raise _slip(f"a step's label is a str, not {_shown(label)}", TypeError)
        self._queue("step", label=label)

    def end_phase(self, eligible: bool) -> None:
        """Has the report count how many are still eligible."""
        self._queue("phase", eligible=_truth("eligible", eligible))

    def checkpoint(self, memory: object) -> None:
        """Tells `qle verify` that all that follows depends on `memory` alone, which it trusts."""
        unread = [[port, m.text, list(m.qubits)] for port, ms in self._unread.items() for m in ms]
        try:
            self._queue("checkpoint", memory=[_plain(memory), unread])
        except (TypeError, ValueError) as error:
            raise _slip(
                f"JSON cannot hold the memory {_shown(memory)}: {error}", TypeError
            ) from None

    def done(self, leader: bool | None = None, output: object = None) -> None:
        """Ends with a status, or an output that JSON can hold, or both. The program may go on."""
        status = None if leader is None else "leader" if _truth("leader", leader) else "follower"
        try:
            self._queue("done", status=status, output=_plain(output))
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise _slip(f"JSON cannot hold the output {_shown(output)}: {error}", kind) from None
        self._is_done = True
        atexit.unregister(_explain_exit)
        self._flush()

    def _listed(self, name: str, qubits: Iterable[Qubit]) -> list[Qubit]:
        try:
            each = iter(qubits)
        except TypeError:
            raise _slip(f"{name} takes a list of qubits; try: {name}=[q]", TypeError) from None
        return list(each)

    def _own(self, qubits: Sequence[Any]) -> list[Qubit]:
        """Checks that they are different qubits, and that this party holds them."""
        try:
            own: list[Any] = list(map(operator.index, qubits))
        except TypeError:
            bad = next((q for q in qubits if not isinstance(_plain(q), int)), qubits)
            hint = "; try: a * before the list" if isinstance(_plain(bad), list) else ""
            raise _slip(f"expected a qubit, not {_shown(bad)}{hint}", TypeError) from None
        different = set(own)
        if not different <= self._held:
            gone = min(different - self._held)
            raise _slip(f"qubit {gone} is not held: it was measured, sent, released or never made")
        if len(different) < len(own):
            raise _slip("the same qubit is given twice")
        return own

    def _port(self, port: object, way: str) -> int:
        ports, port = self.in_ports if way == "in" else self.out_ports, _plain(port)
        if not isinstance(port, int) or port not in ports:
            known = f"they go from 1 to {len(ports)}" if ports else "this party has none"
            raise _slip(f"there is no {way}-port {_shown(port)}: {known}")
        return int(port)

    def _round(self, messages: Mapping[int, Message]) -> dict[int, Message]:
        if not hasattr(messages, "items"):
            raise _slip('exchange takes a dict of ports; try: {1: Message("hi")}', TypeError)
        send: list[dict[str, Any]] = []
        for port, message in messages.items():
            if not hasattr(message, "text") or not hasattr(message, "qubits"):
                hint = "try: Message(text) or Message(qubits=[q])"
                raise _slip(f"expected a Message, not {_shown(message)}; {hint}", TypeError)
            if not isinstance(message.text, str):
                hint = "try: str(value), or qubits=[q]"
                raise _slip(f"a text is a str, not {_shown(message.text)}; {hint}", TypeError)
            qubits = self._own(self._listed("qubits", message.qubits))
            send.append({"port": self._port(port, "out"), "text": message.text, "qubits": qubits})
        self._held.difference_update(self._own([q for sent in send for q in sent["qubits"]]))
        self._queue("round", send=send)
        received = {}
        for got in self._ask()["received"]:
            message = received[got["port"]] = Message(got["text"], got["qubits"])
            if got.get("ended"):
                message.ended = True
            self._held.update(message.qubits)
        return received

    def _keep(self, received: Mapping[int, Message]) -> None:
        for port, message in received.items():
            if message.text or message.qubits:
                self._unread.setdefault(port, deque()).append(message)

    def _queue(self, op: str, **fields: object) -> None:
        self._queued.append(_encode({"op": op, **fields}) + "\n")

    def _flush(self) -> None:
        self._requests.write("".join(self._queued))
        self._requests.flush()
        self._queued.clear()

    def _ask(self) -> Any:
        if self._is_done:
            raise _slip("no measurement or round can follow done()", RuntimeError)
        self._flush()
        line = sys.stdin.buffer.readline()
        if not line:
            # The run is over, through no fault of this party.
            atexit.unregister(_explain_exit)
            sys.exit(0)
        return json.loads(line)


_encode = json.JSONEncoder(allow_nan=False).encode


# As a stand-alone qle.py, this file hides the installed package, and so stands in for it.


def _from_package(name: str) -> object:
    missing = AttributeError(f"module 'qle' has no attribute {name!r}")
    if name.startswith("__") and name != "__path__":
        raise missing
    candidates = (os.path.abspath(os.path.join(entry, "qle")) for entry in sys.path)
    folders = [folder for folder in dict.fromkeys(candidates) if os.path.isdir(folder)]
    # Every `from qle import` asks for this. It is not stored, as sys.path may yet grow.
    if name == "__path__":
        if not folders:
            raise missing
        return folders
    if name == "program":
        return sys.modules[__name__]
    installed = [folder for folder in folders if os.path.isfile(f"{folder}/commands.py")]
    if not installed:
        if name not in ("run", "verify", "sweep"):
            raise missing
        python = "python" if os.name == "nt" else "python3"
        raise ImportError(
            f"qle.{name} needs the qle package, and this qle.py is only its helper for programs\n"
            f"  try: {python} -m pip install PATH, with the path of qle's wheel or its repository"
        )
    globals()["__path__"] = list(dict.fromkeys([installed[0], *folders]))
    from importlib import import_module

    # While it loads, its `from . import x` comes here too, perhaps before it has an __all__.
    commands = import_module("qle.commands")
    if name == "commands":
        return commands
    if name not in getattr(commands, "__all__", ()):
        raise missing
    return getattr(commands, name)


if __name__ == "qle":
    # The package then shares this file's classes.
    sys.modules["qle.program"] = sys.modules[__name__]
    globals()["__getattr__"] = _from_package
