from qle import Party

APPLICATION, LINK = 1, 2

party = Party()
number, pending = 0, None
while True:
    message = party.receive(timeout=50 if pending else None)
    if message is None:
        party.send(LINK, pending)
    elif message.port == APPLICATION and message.text == "END":
        break
    elif message.port == APPLICATION:
        number += 1
        pending = f"{number} {message.text}"
        party.send(LINK, pending)
    elif party.input == "sender":
        pending = None if int(message.text) == number else pending
    else:
        label, word = message.text.split()
        if int(label) > number:
            number = int(label)
            party.send(APPLICATION, word)
        party.send(LINK, label)
party.done()
