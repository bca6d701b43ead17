"""Raft's leader election, with heartbeats (Ongaro and Ousterhout, 2014).

    qle run complete:5 --program "python3 raft.py" --fault delay:ms=10,jitter=5 \\
        --check "python3 one_leader_per_term.py"

Every party needs a link to every other. Parties have no names, so a vote goes back by the port that
asked for it. A number as an argument is how many milliseconds to run. The argument `forget` plants a
bug: the vote is not saved, so it is lost in a restart.
"""

import sys

from qle import Party

HEARTBEAT_MS = 50


def raft(party: Party, end_ms: float = 2000, forgets: bool = False) -> None:
    def draw_patience() -> int:
        return 150 + party.randrange(151)

    def save() -> None:
        party.save([term, has_voted and not forgets])

    def broadcast(kind: str) -> None:
        for port in party.out_ports:
            party.send(port, f"{kind} {term}")

    majority = (len(party.out_ports) + 1) // 2 + 1
    term, has_voted = party.saved or (0, False)
    role, votes, patience = "follower", 0, draw_patience()
    alarm = party.now + patience
    while party.now < end_ms:
        message = party.receive(timeout=max(0, min(alarm, end_ms) - party.now))
        if message is not None:
            kind, number = message.text.split()
            if int(number) > term:
                if role == "leader":
                    party.record(leader=False, term=term)
                    alarm = party.now + patience
                role, term, has_voted = "follower", int(number), False
                save()
            if int(number) < term:
                continue
            if kind == "ask" and not has_voted:
                has_voted, alarm = True, party.now + patience
                save()
                party.send(message.port, f"vote {term}")
            elif kind == "vote":
                votes += 1
            elif kind == "beat":
                role, alarm = "follower", party.now + patience
        elif party.now >= end_ms:
            break
        elif role == "leader":
            broadcast("beat")
            alarm = party.now + HEARTBEAT_MS
        else:
            role, term, has_voted, votes = "candidate", term + 1, True, 1
            save()
            broadcast("ask")
            patience = draw_patience()
            alarm = party.now + patience
        if role == "candidate" and votes >= majority:
            role, alarm = "leader", party.now
            party.record(leader=True, term=term)

    # A leader that is cut off still takes itself for one, so only the history can be checked.
    party.done(output=f"{role} in term {term}")


if __name__ == "__main__":
    numbers = [float(word) for word in sys.argv[1:] if word != "forget"]
    raft(Party(), numbers[0] if numbers else 2000, forgets="forget" in sys.argv)
