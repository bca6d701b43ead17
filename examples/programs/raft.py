"""Raft's leader election, with heartbeats (Ongaro and Ousterhout, 2014).

    qle run complete:5 --program "python3 raft.py" --fault delay:ms=10,jitter=5 \\
        --check "python3 one_leader_per_term.py"

Every party needs a link to every other. The argument is how many milliseconds to run. Parties have
no names, so a vote goes back by the port that asked for it.
"""

import sys

from qle import Party

END_MS = float(sys.argv[1]) if len(sys.argv) > 1 else 2000
HEARTBEAT_MS = 50

party = Party()
majority = (len(party.out_ports) + 1) // 2 + 1
role, term, has_voted, votes = "follower", 0, False, 0


def draw_patience() -> int:
    return 150 + party.randrange(151)


def broadcast(kind: str) -> None:
    for port in party.out_ports:
        party.send(port, f"{kind} {term}")


patience = draw_patience()
alarm: float = patience
while party.now < END_MS:
    message = party.receive(timeout=max(0, min(alarm, END_MS) - party.now))
    if message is not None:
        kind, number = message.text.split()
        if int(number) > term:
            if role == "leader":
                party.record(leader=False, term=term)
                alarm = party.now + patience
            role, term, has_voted = "follower", int(number), False
        if int(number) < term:
            continue
        if kind == "ask" and not has_voted:
            has_voted, alarm = True, party.now + patience
            party.send(message.port, f"vote {term}")
        elif kind == "vote":
            votes += 1
        elif kind == "beat":
            role, alarm = "follower", party.now + patience
    elif party.now >= END_MS:
        break
    elif role == "leader":
        broadcast("beat")
        alarm = party.now + HEARTBEAT_MS
    else:
        role, term, has_voted, votes = "candidate", term + 1, True, 1
        broadcast("ask")
        patience = draw_patience()
        alarm = party.now + patience
    if role == "candidate" and votes >= majority:
        role, alarm = "leader", party.now
        party.record(leader=True, term=term)

# A leader that is cut off still takes itself for one, so only the history can be checked.
party.done(output=f"{role} in term {term}")
