"""qle run --topology path:2

Must end within 2 s, and say that each party waits on its port 1. The release spins for 100,000 rounds.
"""

from qle import Party

party = Party()
party.done(output=party.measure(party.receive_pair(1))[0])
