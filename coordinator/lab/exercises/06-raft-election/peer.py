"""Follows the steps of its input, and outputs the messages that follow within 40 ms.

A number is a time to wait for, and `? TEXT` is a message to wait for. Any other step is a message
to send, in which T stands for the latest term that has been received.
"""

from qle import Party

party = Party()
term = "0"


def listen(until: float, wanted: str = "") -> list[str]:
    global term
    heard: list[str] = []
    while wanted not in heard and (message := party.receive(1, timeout=max(0, until - party.now))):
        heard.append(message.text)
        term = message.text.rpartition(" ")[2]
    return heard


for step in party.input:
    if isinstance(step, int):
        listen(step)
    elif step.startswith("? "):
        listen(1000, step[2:])
    else:
        party.send(1, step.replace("T", term))
party.done(output=listen(party.now + 40))
