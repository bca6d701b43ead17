"""Deliver words over a lossy link."""

from qle import Party

APPLICATION, LINK = 1, 2

party = Party()


def sender() -> None:
    while True:
        message = party.receive(timeout=50)
        if message is None:
            pass  # Nothing has arrived for 50 ms.
        elif message.port == LINK:
            pass  # This is from the receiver.
        elif message.text == "END":
            return
        else:
            pass  # This is a new word from the application.


def receiver() -> None:
    while True:
        message = party.receive()
        if message.port == APPLICATION:
            return  # The application sends nothing but END.
        # This is from the sender.


if party.input == "sender":
    sender()
else:
    receiver()
party.done()
