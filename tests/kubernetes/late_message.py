"""On path:2 with delay:ms=20, the first wait times out and the second gets the message."""

from qle import Party

party = Party()
party.send(1, "hello")
for timeout in (5, 100):
    party.record(heard=party.receive(timeout=timeout) is not None)
party.done()
