"""qle verify --topology path:2 --inputs 1,0

Is exact: the rotations cancel. The release finds a failure of probability 1.7e-33, which is rounding error.
"""

from qle import Party, ry

party = Party()
qubit = party.qubit()
for angle in (1e-6, 1, -1, -1e-6):
    party.apply(ry(angle), qubit)
party.done(leader=party.measure(qubit) == [0] and party.input == 1)
