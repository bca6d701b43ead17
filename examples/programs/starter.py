"""Each party tosses a coin, and tells its neighbours."""

from qle import Message, Party

party = Party()
coin = party.coin()
heard = party.exchange({port: Message(str(coin)) for port in party.out_ports})
print("I tossed", coin, "and heard", [message.text for message in heard.values()])
party.done(output=coin)
