"""The operations of a party."""

from __future__ import annotations

import operator
import sys
from collections.abc import Iterable, Mapping, Sequence

from .bits import _Bits
from .connection import _decode, _encode, _read_start
from .draws import _Draws
from .gates import _TO_Z, H, Matrix, Z, _checked, _matrix_to_z
from .message import _MARKS, Message, Qubit
from .misuse import _misuse, _shown
from .randomness import _RandomnessWatch
from .tracing import _Tracer
from .values import _amplitudes, _boolean, _duration, _json, _plain

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn, Protocol, overload

    class _Array(Protocol):
        def tolist(self) -> Any: ...


_MAX_PROBED = 8


class Party(_Draws):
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
        Party._taken_stdin = sys.stdin
        self._allocated = 0
        self._held: set[int] = set()
        self._now: float | None = None
        self._begin(start)
        self._open_line(Party._watch or _RandomnessWatch())
        if self._is_traced:
            tracer = _Tracer(self, Party)
            for stream in filter(None, {sys.stderr, sys.__stdout__}):
                vars(stream)["write"] = tracer.tapping(stream.write)

    def _begin(self, start: dict[str, Any]) -> None:
        self._is_done = False
        self.directed: bool = start["directed"]
        self.in_ports = range(1, start["in_ports"] + 1)
        self.out_ports = range(1, start["out_ports"] + 1)
        self.bound: int = start["bound"]
        self.exact: bool = start["exact"]
        self.diameter: int | None = start.get("diameter")
        self.input: Any = start["input"]
        self._has_message_clock = "clock" in start
        self._draws_itself = "uniforms" in start
        self._uniforms = []
        self._may_crash = "may_crash" in start
        self._is_traitor = "traitor" in start
        self._is_traced = "traced" in start
        self._saved = _encode(start["saved"]) if "saved" in start else "null"

    def qubit(self) -> Qubit:
        """A new qubit in |0>."""
        return self._allocate()

    def flip(self, target: Qubit, ones: Iterable[Qubit] = (), zeros: Iterable[Qubit] = ()) -> None:
        """NOT on `target`, where all of `ones` are |1> and all of `zeros` are |0>."""
        ones, zeros = self._listed("ones", ones), self._listed("zeros", zeros)
        target, *controls = self._own([target, *ones, *zeros])
        ones, zeros = controls[: len(ones)], controls[len(ones) :]
        self._write(f'{{"op":"not","target":{target},"ones":{ones},"zeros":{zeros}}}')

    def apply(self, gate: Matrix | _Array, *qubits: Qubit) -> None:
        """A unitary on one qubit or two, or TOFFOLI on three. The first is the high bit.

        A matrix within 1e-4 of a unitary, in every entry, stands for that unitary.
        """
        try:
            rows = tuple(map(tuple, gate if type(gate) is list else _plain(gate)))
            size, matrix = _checked(rows)
        except (TypeError, ValueError) as error:
            if hasattr(error, "_has_place"):
                raise
            hint = "call it with an angle" if callable(gate) else "try: party.apply(H, q)"
            raise _misuse(f"a gate is a matrix, not {_shown(gate)}; {hint}", TypeError) from None
        own = self._own(qubits)
        if size != 2 ** len(own):
            needed = size.bit_length() - 1
            raise _misuse(
                f"a {size}x{size} gate acts on {needed} qubit(s), but was given {len(own)}"
            )
        if matrix is None:
            self.flip(own[-1], own[:-1])
        else:
            self._write(f'{{"op":"gate","qubits":{own},"matrix":{matrix}}}')

    def release(self, *qubits: Qubit) -> None:
        """Gives qubits up. A qubit that is still entangled is measured, and counts as dirty."""
        for qubit in self._own(qubits):
            self._held.remove(qubit)
            self._write(f'{{"op":"release","qubit":{qubit}}}')

    def measure(self, *qubits: Qubit, basis: str = "Z") -> list[int]:
        """Measures qubits in the basis X, Y or Z, and returns a bit for each: 0 for +1.

        The qubits are then gone.
        """
        if not isinstance(basis, str) or basis not in _TO_Z:
            raise _misuse(f'the basis is "X", "Y" or "Z", not {_shown(basis)}')
        own, matrix = self._own(qubits), _matrix_to_z(basis)
        for qubit in own if matrix else ():
            self._write(f'{{"op":"gate","qubits":[{qubit}],"matrix":{matrix}}}')
        self._held.difference_update(own)
        self._write(f'{{"op":"measure","qubits":{own}}}')
        return _Bits(self._ask()["bits"])

    def probe(
        self, name: str, *qubits: Qubit, target: Sequence[complex] | _Array | None = None
    ) -> None:
        """Hands qubits to the observer, which reports the state of all qubits under this name.

        `target` has the amplitudes of the state that all those qubits should be in.
        """
        if not isinstance(name, str):
            hint = 'try: party.probe("pair", q)'
            raise _misuse(f"a probe's name is a str, not {_shown(name)}; {hint}", TypeError)
        if not (0 < len(name.encode(errors="replace")) <= 64 and name.isprintable()):
            raise _misuse(f"a probe's name has 1 to 64 bytes of printable text, not {_shown(name)}")
        own = self._own(qubits)
        if not 0 < len(own) <= _MAX_PROBED:
            raise _misuse(f"a probe takes 1 to 8 qubits, from all parties together, not {len(own)}")
        aim = {} if target is None else {"target": _amplitudes(target, len(own), _MAX_PROBED)}
        self._held.difference_update(own)
        self._queue("probe", name=name, qubits=own, **aim)

    def wait(self, ms: float) -> None:
        """Advances the emulated clock by `ms` milliseconds, while the party's qubits decay."""
        self._queue("wait", ms=_duration("wait", ms))
        self._now = None
        if self._may_crash and not self._is_done:
            # The answer comes only if the party is still alive then.
            self._now = self.now

    @property
    def now(self) -> float:
        """The emulated milliseconds since the run began. Computing takes no time."""
        if self._now is None:
            self._need_message_clock("party.now")
            self._write('{"op":"now"}')
            self._now = float(self._ask()["ms"])
        return self._now

    def record(self, /, **values: object) -> None:
        """Adds these values to the run's history, with this party's seat and the time."""
        try:
            self._queue("record", values=_plain(values))
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise _misuse(f"JSON cannot hold the values {_shown(values)}: {error}", kind) from None

    def save(self, value: object) -> None:
        """Puts a value that JSON can hold in stable storage. Nothing else outlasts a restart."""
        try:
            self._saved = _json(value)
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise _misuse(f"JSON cannot hold the value {_shown(value)}: {error}", kind) from None
        self._write(f'{{"op":"save","value":{self._saved}}}')

    @property
    def saved(self) -> Any:
        """A new copy of the last value that was saved, before or since a restart, or else None."""
        return _decode(self._saved)[0]

    def exchange(self, messages: Mapping[int, Message]) -> dict[int, Message]:
        """One round: sends a message by the out-ports given, and returns one for each in-port."""
        if not hasattr(messages, "items"):
            raise _misuse('exchange takes a dict of ports; try: {1: Message("hi")}', TypeError)
        send = [self._outgoing(port, message) for port, message in messages.items()]
        self._held.difference_update(self._own([q for sent in send for q in sent["qubits"]]))
        self._queue("round", send=send)
        return self._end_exchange()

    def send(self, port: int, text: str = "", qubits: Sequence[Qubit] = ()) -> None:
        """Puts a message on a link, and does not wait for it to arrive."""
        own, port = self._contents(text, qubits), self._port(port, "out")
        self._need_open_line()
        if not (text or own):
            raise _misuse("an empty message is never received; to pass a round, try: exchange({})")
        self._send(port, own, f'"text":{_encode(text)}')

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
        self._write(
            f'{{"op":"receive","port":{port or "null"},'
            f'"timeout":{"null" if timeout is None else timeout}}}'
        )
        return self._end_receive(port)

    def send_pair(self, port: int) -> Qubit:
        """Makes |00> + |11>, sends one half, and returns the other.

        On a link that teleports, the pair is the link's own, made by its last attempt.
        """
        port = self._port(port, "out")
        self._need_open_line()
        near, far = self.qubit(), self.qubit()
        self.apply(H, near)
        self.flip(far, [near])
        self._send_half(port, far, near)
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
        phase, bit = self.measure(qubit, pair)
        self.send(port, f"{phase}{bit}")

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
        status = "null"
        if leader is not None:
            status = '"leader"' if _boolean("leader", leader) else '"follower"'
        try:
            shown = "null" if output is None else _json(output)
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise _misuse(f"JSON cannot hold the output {_shown(output)}: {error}", kind) from None
        self._write(f'{{"op":"done","status":{status},"output":{shown}}}')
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
        self._uniforms = []
        self._hang_up()

    def _end_exchange(self) -> dict[int, Message]:
        self._now = None
        answer = self._ask()
        if answer["type"] == "unread":
            port = answer["port"]
            raise _misuse(f"an earlier message on port {port} is unread; try: receive({port})")
        return {got["port"]: self._incoming(got) for got in answer["received"]}

    def _end_receive(self, port: int | None) -> Message | None:
        answer = self._ask()
        self._now = answer.get("ms")
        if answer["type"] == "ended":
            who = "every neighbour" if port is None else f"the neighbour on port {port}"
            how = "crashed" if answer["crashed"] else "ended"
            raise _misuse(f"{who} has {how}, and sends no more", EOFError)
        return None if answer["type"] == "timeout" else self._incoming(answer)

    def _listed(self, name: str, qubits: Iterable[Qubit]) -> list[Qubit]:
        try:
            each = iter(qubits)
        except TypeError:
            raise _misuse(f"{name} takes a list of qubits; try: {name}=[q]", TypeError) from None
        return list(each)

    def _own(self, qubits: Sequence[Any]) -> list[Qubit]:
        """Checks that the qubits are distinct, and that this party holds them."""
        if not qubits or (len(qubits) == 1 and type(qubits[0]) is int and qubits[0] in self._held):
            return list(qubits)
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
        ports = self.in_ports if way == "in" else self.out_ports
        port = port if type(port) is int else _plain(port)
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
        qubits = self._contents(message.text, message.qubits)
        return {"port": self._port(port, "out"), "text": message.text, "qubits": qubits}

    def _contents(self, text: object, qubits: Iterable[Qubit]) -> list[Qubit]:
        """Checks the parts of a message, and returns its qubits."""
        if not isinstance(text, str):
            hint = "try: str(value), or qubits=[q]"
            raise _misuse(f"a text is a str, not {_shown(text)}; {hint}", TypeError)
        return self._own(qubits if type(qubits) is list else self._listed("qubits", qubits))

    def _incoming(self, got: dict[str, Any]) -> Message:
        message = Message(got["text"], got["qubits"])
        message.port = got["port"]
        for mark in _MARKS if "lost" in got else ():
            if got[mark]:
                setattr(message, mark, True)
        self._held.update(filter(None, message.qubits))
        return message

    def _send(self, port: int, qubits: list[Qubit], rest: str) -> None:
        self._held.difference_update(qubits)
        self._write(f'{{"op":"send","port":{port},"qubits":{qubits},{rest}}}')
        self._now = None
        self._pass_message_on()

    # A party that runs beside the simulator has its own form of each method below.

    def _allocate(self) -> Qubit:
        self._allocated += 1
        self._held.add(self._allocated)
        self._write(f'{{"op":"allocate","qubit":{self._allocated}}}')
        return Qubit(self._allocated)

    def _send_half(self, port: int, far: Qubit, near: Qubit) -> None:
        self._send(port, [far], f'"pair":{near}')

    def _hang_up(self) -> None:
        super()._hang_up()
        Party._finished = self if self._is_done else None
