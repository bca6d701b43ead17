"""Entanglement swapping. Run it on path:3 with --inputs '["X",null,"X"]', the ends' bases.

The ends share no link, yet their bits agree in the bases X and Z, and differ in Y.
"""

from qle import Party

party = Party()
if len(party.out_ports) == 2:
    left, right = party.receive_pair(1), party.receive_pair(2)
    party.teleport(left, 2, pair=right)
    party.send(1, "00")  # One end corrects for both, so the other is told to change nothing.
    party.done()
else:
    half = party.receive_teleported(1, pair=party.send_pair(1))
    party.done(output=party.measure(half, basis=party.input)[0])
