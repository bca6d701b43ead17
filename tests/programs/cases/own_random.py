"""qle verify --topology path:2 --inputs 1,0

Must be refused on every try. The coin comes from Python's generator, which verify cannot follow.
The release sometimes prints "exact", although half of all runs fail.
"""

import random

from qle import Message, Party

party = Party()
coin = random.randint(0, 1)
theirs = int(party.exchange({1: Message(str(coin))})[1].text)
party.done(leader=coin > theirs)
