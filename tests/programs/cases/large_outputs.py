"""qle verify --topology path:2, and qle sweep --exact --topology path:2

There are four outcomes, each of 1/4, with their integers intact. The mean of `heads` is 0.5.
The release rounds all keys to one float, and gives booleans no mean.
"""

from qle import Party

party = Party()
coin = party.coin()
party.done(output={"key": 2**64 + coin, "heads": coin == 1})
