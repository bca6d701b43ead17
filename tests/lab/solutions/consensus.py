from qle import Message, Party

party = Party()
smallest = party.input["value"]
for _ in range(party.input["crashes"] + 1):
    received = party.exchange({port: Message(str(smallest)) for port in party.out_ports})
    heard = [int(message.text) for message in received.values() if message.text]
    smallest = min([smallest, *heard])
party.done(output=smallest)
