"""The operations of a party."""

from __future__ import annotations

import atexit
import json
import operator
import sys
from collections.abc import Iterable, Mapping, Sequence

from .connection import _encode, _read_start, _take_stdout
from .gates import _TO_Z, CNOT, TOFFOLI, H, Matrix, X, Z, _distance, _nearest_unitary
from .message import _MARKS, Message, Qubit
from .misuse import _caller, _explain_exit, _misuse, _shown
from .randomness import _RandomnessWatch
from .values import _boolean, _duration, _plain

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn, Protocol, TypeVar, overload

    _Item = TypeVar("_Item")

    class _Array(Protocol):
        def tolist(self) -> Any: ...


# Requests are written out after this many, even if none needs an answer.
_MAX_QUEUED = 1000


class Party:
    """All that one party knows and can do. Once it exists, `print` goes to standard error."""

    _taken_stdin: object = None
    _finished: Party | None = None
    # In a party, the watch starts at import, so that it sees what happens before `Party()`.
    _watch: _RandomnessWatch | None = None

    def __init__(self) -> None:
        if sys.stdin is not None and Party._taken_stdin is sys.stdin:
            raise _misuse("a program is one party, and has already made its Party()", RuntimeError)
        if hasattr(sys, "set_int_max_str_digits"):
            sys.set_int_max_str_digits(0)
        start = _read_start(Party._watch is not None)
        self._randomness: _RandomnessWatch | None = Party._watch or _RandomnessWatch()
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
        self.diameter: int | None = start.get("diameter")
        self.input: Any = start["input"]
        self._has_message_clock = start.get("clock") == "messages"
        self._now: float | None = None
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
            raise _misuse(f"a gate is a matrix, not {_shown(gate)}; {hint}", TypeError) from None
        own, size = self._own(qubits), len(rows)
        if any(len(row) != size for row in rows) or size not in (2, 4, 8):
            raise _misuse("a gate is a square matrix: 2x2 for one qubit, or 4x4 for two")
        if size != 2 ** len(own):
            needed = size.bit_length() - 1
            raise _misuse(
                f"a {size}x{size} gate acts on {needed} qubit(s), but was given {len(own)}"
            )
        if size == 8 and _distance(rows, TOFFOLI) != 0:
            raise _misuse("the only gate on three qubits is TOFFOLI; try: party.flip with controls")
        if size == 8 or gate is CNOT or gate is X:
            self.flip(own[-1], own[:-1])
        else:
            matrix = [[[entry.real, entry.imag] for entry in row] for row in _nearest_unitary(rows)]
            self._queue("gate", qubits=own, matrix=matrix)

    def release(self, *qubits: Qubit) -> None:
        """Gives qubits up. A qubit that is still entangled is measured, and counts as dirty."""
        for qubit in self._own(qubits):
            self._held.remove(qubit)
            self._queue("release", qubit=qubit)

    def measure(self, *qubits: Qubit, basis: str = "Z") -> list[int]:
        """Measures qubits in the basis X, Y or Z, and returns a bit for each: 0 for +1.

        The qubits are then gone.
        """
        if basis not in ("X", "Y", "Z", "x", "y", "z"):
            raise _misuse(f'the basis is "X", "Y" or "Z", not {_shown(basis)}')
        own = self._own(qubits)
        if basis.upper() in _TO_Z:
            for qubit in own:
                self.apply(_TO_Z[basis.upper()], qubit)
        self._held.difference_update(own)
        self._queue("measure", qubits=own)
        return list(self._ask()["bits"])

    def probe(self, name: str, *qubits: Qubit) -> None:
        """Hands qubits to the observer, which reports the state of all qubits under this name."""
        if not isinstance(name, str):
            hint = 'try: party.probe("pair", q)'
            raise _misuse(f"a probe's name is a str, not {_shown(name)}; {hint}", TypeError)
        if not (0 < len(name.encode(errors="replace")) <= 64 and name.isprintable()):
            raise _misuse(f"a probe's name has 1 to 64 bytes of printable text, not {_shown(name)}")
        own = self._own(qubits)
        if not 0 < len(own) <= 6:
            raise _misuse(f"a probe takes 1 to 6 qubits, from all parties together, not {len(own)}")
        self._held.difference_update(own)
        self._queue("probe", name=name, qubits=own)

    def wait(self, ms: float) -> None:
        """Advances the emulated clock by `ms` milliseconds, while the party's qubits decay."""
        self._queue("wait", ms=_duration("wait", ms))
        self._now = None

    @property
    def now(self) -> float:
        """The emulated milliseconds since the run began. Computing takes no time."""
        if self._now is None:
            self._need_message_clock("party.now")
            self._queue("now")
            self._now = float(self._ask()["ms"])
        return self._now

    def record(self, /, **values: object) -> None:
        """Adds these values to the run's history, with this party's seat and the time."""
        try:
            self._queue("record", values=_plain(values))
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise _misuse(f"JSON cannot hold the values {_shown(values)}: {error}", kind) from None

    def coin(self) -> int:
        """A fair bit. It is drawn like `chance`."""
        return int(self.chance(0.5))

    def chance(self, p: float) -> bool:
        """Returns True with probability `p`.

        The seed decides the result, `qle verify` follows both outcomes, and no noise acts on it.
        """
        p = _plain(p)
        if not hasattr(p, "__float__"):
            raise _misuse(f"a probability is a number, not {_shown(p)}", TypeError)
        if not 0 <= p <= 1:
            raise _misuse(f"a probability is from 0 to 1, not {_shown(p)}")
        # An exact number, such as a Fraction, can be nearer to 1 than any float.
        is_nearly_certain = p != 1 and float(p) == 1
        self._queue("chance", p=float(1 - p if is_nearly_certain else p))
        return bool(self._ask()["bits"][0]) != is_nearly_certain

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

    def exchange(self, messages: Mapping[int, Message]) -> dict[int, Message]:
        """One round: sends a message by the out-ports given, and returns one for each in-port."""
        if not hasattr(messages, "items"):
            raise _misuse('exchange takes a dict of ports; try: {1: Message("hi")}', TypeError)
        send = [self._outgoing(port, message) for port, message in messages.items()]
        self._held.difference_update(self._own([q for sent in send for q in sent["qubits"]]))
        self._queue("round", send=send)
        self._now = None
        answer = self._ask()
        if answer["type"] == "unread":
            port = answer["port"]
            raise _misuse(f"an earlier message on port {port} is unread; try: receive({port})")
        return {got["port"]: self._incoming(got) for got in answer["received"]}

    def send(self, port: int, text: str = "", qubits: Sequence[Qubit] = ()) -> None:
        """Puts a message on a link, and does not wait for it to arrive."""
        self._send(self._outgoing(port, Message(text, qubits)))

    if TYPE_CHECKING:

        @overload
        def receive(self, port: int | None = None, timeout: None = None) -> Message: ...
        @overload
        def receive(self, port: int | None = None, *, timeout: float) -> Message | None: ...
        @overload
        def receive(self, port: int | None, timeout: float | None) -> Message | None: ...

    def receive(self, port: int | None = None, timeout: float | None = None) -> Message | None:
        """Returns the message that arrives first on an in-port, or on any. Its `port` says which.

        It returns None if none arrives within `timeout` milliseconds. Without a timeout, it raises
        EOFError once every neighbour that could send one has ended.
        """
        port = None if port is None else self._port(port, "in")
        if timeout is not None:
            timeout = None if _plain(timeout) == float("inf") else _duration("timeout", timeout)
        if port is None or timeout is not None:
            self._need_message_clock("a receive with a timeout, or from any port,")
        self._queue("receive", port=port, timeout=timeout)
        self._now = None
        answer = self._ask()
        if answer["type"] == "ended":
            who = "every neighbour" if port is None else f"the neighbour on port {port}"
            how = "crashed" if answer["crashed"] else "ended"
            raise _misuse(f"{who} has {how}, and sends no more", EOFError)
        return None if answer["type"] == "timeout" else self._incoming(answer)

    def send_pair(self, port: int) -> Qubit:
        """Makes |00> + |11>, sends one half, and returns the other.

        On a link that teleports, the pair is the link's own, made by its last attempt.
        """
        self._port(port, "out")
        near, far = self.qubit(), self.qubit()
        self.apply(H, near)
        self.flip(far, [near])
        self._send({**self._outgoing(port, Message(qubits=[far])), "pair": near})
        return near

    def receive_pair(self, port: int) -> Qubit | Any:
        """The half that the neighbour's `send_pair` sends, or None if it was erased on its way."""
        message = self.receive(port)
        if message.text or len(message.qubits) != 1:
            got = f"{_shown(message.text)} and {len(message.qubits)} qubit(s)"
            raise _misuse(f"port {port} brought {got}, and not half of a Bell pair")
        return message.qubits[0]

    def teleport(self, qubit: Qubit, port: int, pair: Qubit | None = None) -> None:
        """Sends a state in two rounds, or in one if `pair` is half of a pair already shared."""
        self._own([qubit] if pair is None else [qubit, pair])
        self._port(port, "out")
        pair = self.send_pair(port) if pair is None else pair
        self.flip(pair, [qubit])
        self.apply(H, qubit)
        self.send(port, "".join(map(str, self.measure(qubit, pair))))

    def receive_teleported(self, port: int, pair: Qubit | None = None) -> Qubit | Any:
        """The state that the neighbour's `teleport` sends. Both give a `pair`, or neither.

        It is None if the half that `teleport` sent was erased on its way.
        """
        pair = self.receive_pair(port) if pair is None else self._own([pair])[0]
        message = self.receive(port)
        if message.qubits or message.text not in ("00", "01", "10", "11"):
            got = f"{_shown(message.text)} and {len(message.qubits)} qubit(s)"
            raise _misuse(f"port {port} brought {got}, and not a teleportation's two bits")
        if pair is None:
            return None
        if message.text[1] == "1":
            self.flip(pair)
        if message.text[0] == "1":
            self.apply(Z, pair)
        return pair

    def step(self, label: str) -> None:
        """Names the step that begins here, for the dashboard."""
        if not isinstance(label, str):
            raise _misuse(f"a step's label is a str, not {_shown(label)}", TypeError)
        self._queue("step", label=label)

    def end_phase(self, eligible: bool) -> None:
        """Ends a phase, so that the report counts how many parties are still eligible."""
        self._queue("phase", eligible=_boolean("eligible", eligible))

    def checkpoint(self, memory: object) -> None:
        """Promises `qle verify` that the rest of the program depends on `memory` alone.

        The promise is not checked.
        """
        # Histories that merge here may be at different times.
        self._now = None
        try:
            self._queue("checkpoint", memory=_plain(memory))
        except (TypeError, ValueError) as error:
            raise _misuse(
                f"JSON cannot hold the memory {_shown(memory)}: {error}", TypeError
            ) from None

    def done(self, leader: bool | None = None, output: object = None) -> None:
        """Ends with a status, or an output that JSON can hold, or both. The program may go on."""
        status = None if leader is None else "leader" if _boolean("leader", leader) else "follower"
        try:
            self._queue("done", status=status, output=_plain(output))
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise _misuse(f"JSON cannot hold the output {_shown(output)}: {error}", kind) from None
        self._end()

    def abort(self, reason: object) -> NoReturn:
        """Fails on purpose: the run ends `aborted`, with this reason, and the program exits."""
        if self._is_done:
            raise _misuse("abort() cannot follow done()", RuntimeError)
        self._queue("abort", reason=str(reason).encode(errors="replace").decode())
        self._end()
        sys.exit(0)

    def _end(self) -> None:
        self._is_done = True
        atexit.unregister(_explain_exit)
        self._flush()
        Party._finished = self

    def _listed(self, name: str, qubits: Iterable[Qubit]) -> list[Qubit]:
        try:
            each = iter(qubits)
        except TypeError:
            raise _misuse(f"{name} takes a list of qubits; try: {name}=[q]", TypeError) from None
        return list(each)

    def _own(self, qubits: Sequence[Any]) -> list[Qubit]:
        """Checks that the qubits are distinct, and that this party holds them."""
        try:
            own: list[Any] = list(map(operator.index, qubits))
        except TypeError:
            bad = next((q for q in qubits if not isinstance(_plain(q), int)), qubits)
            if bad is None:
                hint = "try: `if qubit is not None`"
                raise _misuse(
                    f"None is no qubit, but one that was lost; {hint}", TypeError
                ) from None
            hint = "; try: a * before the list" if isinstance(_plain(bad), list) else ""
            raise _misuse(f"expected a qubit, not {_shown(bad)}{hint}", TypeError) from None
        different = set(own)
        if not different <= self._held:
            gone = min(different - self._held)
            raise _misuse(
                f"qubit {gone} is not held: it was measured, sent, released or never made"
            )
        if len(different) < len(own):
            raise _misuse("the same qubit is given twice")
        return own

    def _port(self, port: object, way: str) -> int:
        ports, port = self.in_ports if way == "in" else self.out_ports, _plain(port)
        if not isinstance(port, int) or port not in ports:
            known = f"they go from 1 to {len(ports)}" if ports else "this party has none"
            raise _misuse(f"there is no {way}-port {_shown(port)}: {known}")
        return int(port)

    def _need_message_clock(self, call: str) -> None:
        if not self._has_message_clock:
            cause = "under --clock rounds every round waits for all ports"
            raise _misuse(f"{call} needs the message clock: {cause}", RuntimeError)

    def _outgoing(self, port: int, message: Message) -> dict[str, Any]:
        if not hasattr(message, "text") or not hasattr(message, "qubits"):
            hint = "try: Message(text) or Message(qubits=[q])"
            raise _misuse(f"expected a Message, not {_shown(message)}; {hint}", TypeError)
        if not isinstance(message.text, str):
            hint = "try: str(value), or qubits=[q]"
            raise _misuse(f"a text is a str, not {_shown(message.text)}; {hint}", TypeError)
        qubits = self._own(self._listed("qubits", message.qubits))
        return {"port": self._port(port, "out"), "text": message.text, "qubits": qubits}

    def _incoming(self, got: dict[str, Any]) -> Message:
        message = Message(got["text"], got["qubits"])
        message.port = got["port"]
        for mark in _MARKS:
            if got.get(mark):
                setattr(message, mark, True)
        self._held.update(qubit for qubit in message.qubits if qubit is not None)
        return message

    def _send(self, fields: dict[str, Any]) -> None:
        if self._is_done:
            raise _misuse("no measurement or round can follow done()", RuntimeError)
        if not (fields["text"] or fields["qubits"]):
            raise _misuse("an empty message is never received; to pass a round, try: exchange({})")
        self._held.difference_update(fields["qubits"])
        self._queue("send", **fields)
        self._now = None
        self._flush()

    def _queue(self, op: str, **fields: object) -> None:
        self._queued.append(_encode({"op": op, **fields}) + "\n")
        if len(self._queued) >= _MAX_QUEUED and not self._is_done:
            self._flush()

    def _flush(self) -> None:
        source = self._randomness and self._randomness.check()
        if source:
            self._randomness = None
            self._queued.insert(0, _encode({"op": "unseeded", "source": source}) + "\n")
        try:
            self._requests.write("".join(self._queued))
            self._requests.flush()
        except BrokenPipeError:
            _leave()
        self._queued.clear()

    def _ask(self) -> Any:
        if self._is_done:
            raise _misuse("no measurement or round can follow done()", RuntimeError)
        self._flush()
        line = sys.stdin.buffer.readline()
        if not line:
            _leave()
        return json.loads(line)


def _leave() -> NoReturn:
    """Exits because the run is over, through no fault of this party."""
    atexit.unregister(_explain_exit)
    sys.exit(0)
