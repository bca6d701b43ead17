"""Each party tosses a coin, and tells its neighbours."""

from qle import Message, Party

party = Party()
coin = party.coin()
received = party.exchange({port: Message(str(coin)) for port in party.out_ports})
print("I tossed", coin, "and received", [message.text for message in received.values()])
party.done(output=coin)
