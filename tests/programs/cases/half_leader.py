"""With --inputs 1,0, half the branches have no leader, and no party says that it follows."""

from qle import Party

party = Party()
if party.coin() and party.input:
    party.done(leader=True)
else:
    party.done()
