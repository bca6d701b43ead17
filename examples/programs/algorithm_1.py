"""Algorithm I, gate for gate as `quantum-1` runs it. It needs two-way links."""

from cmath import exp
from collections.abc import Sequence
from math import cos, pi, sin, sqrt

from qle import H, Matrix, Message, Party, Qubit

# A qubit for "a 0 was seen", and one for "a 1 was seen".
Register = Sequence[Qubit]

party = Party()


def register() -> Register:
    return [party.qubit(), party.qubit()]


def swap(registers: Sequence[Register]) -> list[Register]:
    sent = {port: Message(qubits=registers[port - 1]) for port in party.out_ports}
    return [message.qubits for message in party.exchange(sent).values()]


def encode(r0: Qubit, x: Register, eligible: bool) -> None:
    if eligible:
        party.flip(x[0], zeros=[r0])
        party.flip(x[1], ones=[r0])


def copy(source: Register, targets: Sequence[Register]) -> None:
    for target in targets:
        for bit in (0, 1):
            party.flip(target[bit], [source[bit]])


def combine(sources: Sequence[Register], target: Register) -> None:
    """XORs the OR of the sources into the target."""
    for bit in (0, 1):
        party.flip(target[bit])
        party.flip(target[bit], zeros=[source[bit] for source in sources])


def subroutine_a(r0: Qubit, s: Qubit, eligible: bool) -> None:
    """Flips s where the eligible parties' r0 differ, and leaves no other trace."""
    party.step("subroutine-a")
    x = register()
    encode(r0, x, eligible)
    history = []
    for _ in range(party.bound - 1):
        copies = [register() for _ in party.out_ports]
        copy(x, copies)
        received = swap(copies)
        history.append((x, received))
        previous, x = x, register()
        combine([previous, *received], x)

    party.flip(s, x)

    party.step("subroutine-a-erase")
    for previous, received in reversed(history):
        combine([previous, *received], x)
        party.release(*x)
        copies = swap(received)
        copy(previous, copies)
        for returned in copies:
            party.release(*returned)
        x = previous
    encode(r0, x, eligible)
    party.release(*x)


def scaled(rows: Matrix, divisor: float) -> Matrix:
    return [[entry / divisor for entry in row] for row in rows]


def subroutine_b(r0: Qubit, r1: Qubit, k: int) -> None:
    """Turns a cat state of k parties into one in which they cannot all agree."""
    party.step("subroutine-b")
    angle = pi / k
    turn = exp(1j * angle)
    if k % 2 == 0:
        party.apply(scaled([[1, 1 / turn], [-turn, 1]], sqrt(2)), r0)
        return
    half, root = sqrt(0.5), sqrt(cos(angle))
    middle = exp(-0.5j * angle) * sin(angle) / (1j * sqrt(2) * cos(angle / 2))
    length = sqrt(cos(angle) + 1)
    rows: Matrix = [
        [half, 0, root, half * turn],
        [half, 0, -root / turn, half / turn],
        [root, 0, middle, -root],
        [0, length, 0, 0],
    ]
    party.flip(r1, [r0])
    party.apply(scaled(rows, length), r0, r1)


def subroutine_c(label: int) -> int:
    """The largest label in the network. A message holds one more, so that -1 is one digit."""
    party.step("subroutine-c")
    for _ in range(party.bound - 1):
        received = party.exchange({port: Message(str(label + 1)) for port in party.out_ports})
        label = max([label, *(int(message.text) - 1 for message in received.values())])
    return label


eligible = True
for k in range(party.bound, 1, -1):
    r0, r1, s = party.qubit(), party.qubit(), party.qubit()
    if eligible:
        party.apply(H, r0)
    subroutine_a(r0, s, eligible)
    party.step("measure-s")
    consistent = party.measure(s) == [0]
    z = -1
    if eligible:
        if consistent:
            subroutine_b(r0, r1, k)
        high, low = party.measure(r0, r1)
        z = 2 * high + low
    else:
        party.release(r0, r1)
    eligible = subroutine_c(z) == z
    party.end_phase(eligible)
    party.checkpoint([k, eligible])
party.done(leader=eligible)
