from cmath import exp
from math import pi, sqrt

from qle import CNOT, H, Message, Party

TURN, ROOT = exp(1j * pi / 3), sqrt(0.5)
ROWS = [
    [ROOT, 0, ROOT, ROOT * TURN],
    [ROOT, 0, -ROOT / TURN, ROOT / TURN],
    [ROOT, 0, -1j * ROOT * exp(-1j * pi / 6), -ROOT],
    [0, sqrt(1.5), 0, 0],
]
V3 = [[entry / sqrt(1.5) for entry in row] for row in ROWS]

party = Party()
coin = party.qubit()
party.apply(H, coin)


def copy():
    new = party.qubit()
    party.apply(CNOT, coin, new)
    return new


received = party.exchange({port: Message(qubits=[copy()]) for port in party.out_ports})
copies = [message.qubits[0] for message in received.values()]
for theirs in copies:
    party.apply(CNOT, coin, theirs)
differ = party.measure(*copies)
if any(differ):
    party.done(leader=all(differ))
else:
    second = copy()
    party.apply(V3, coin, second)
    high, low = party.measure(coin, second)
    own = 2 * high + low
    received = party.exchange({port: Message(str(own)) for port in party.out_ports})
    left, right = (int(message.text) for message in received.values())
    party.done(leader=own not in (left, right) and (left == right or own > max(left, right)))
