"""Keep a leader through partitions and restarts."""

from qle import Party

END_MS = 3000

party = Party()
role, term = "follower", 0


def broadcast(kind: str) -> None:
    for port in party.out_ports:
        party.send(port, f"{kind} {term}")


while party.now < END_MS:
    # Wait only until your election timer ends, or your next heartbeat is due.
    message = party.receive(timeout=END_MS - party.now)
    if message is not None:
        kind, their_term = message.text.split()

party.done(output=role)
