"""qle run --topology path:1

One NOT with 200 controls, whose qubits are then left to be released. It should take well under a second.
The release takes several seconds, and seven times as long for twice the width.
"""

from qle import H, Party

party = Party()
controls = [party.qubit() for _ in range(200)]
for control in controls:
    party.apply(H, control)
target = party.qubit()
party.flip(target, controls)
party.done(output=party.measure(target)[0])
