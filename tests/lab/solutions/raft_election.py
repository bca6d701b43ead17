from qle import Party

END_MS = 3000

party = Party()
term, has_voted = party.saved or (0, False)
role, votes = "follower", 0


def broadcast(kind):
    for port in party.out_ports:
        party.send(port, f"{kind} {term}")


def timer():
    return party.now + 150 + party.randrange(151)


alarm = timer()
while party.now < END_MS:
    message = party.receive(timeout=max(0, min(alarm, END_MS) - party.now))
    if message is not None:
        kind, number = message.text.split()
        if int(number) > term:
            alarm = timer() if role == "leader" else alarm
            role, term, has_voted = "follower", int(number), False
        if int(number) < term:
            continue
        if kind == "ask" and not has_voted:
            has_voted, alarm = True, timer()
            party.send(message.port, f"vote {term}")
        elif kind == "vote":
            votes += 1
        elif kind == "beat":
            role, alarm = "follower", timer()
    elif party.now >= END_MS:
        break
    elif role == "leader":
        broadcast("beat")
        alarm = party.now + 50
    else:
        role, term, has_voted, votes, alarm = "candidate", term + 1, True, 1, timer()
        broadcast("ask")
    party.save([term, has_voted])
    if role == "candidate" and votes >= 2:
        role, alarm = "leader", party.now
        party.record(leader=True, term=term)
party.done(output=role)
