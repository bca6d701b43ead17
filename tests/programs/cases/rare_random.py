"""qle verify --topology path:2 --inputs 1,0

Must be refused on every try. The generator is used only off the first branch, and seldom changes anything.
The release prints "exact".
"""

import random

from qle import Party

party = Party()
gives_up = party.input and party.coin() and random.random() < 0.01
party.done(leader=bool(party.input and not gives_up))
