from qle import Party

END_MS, PERIOD_MS, SILENCE_MS = 1500, 50, 120

party = Party()
next_beat = 0
deadlines = dict.fromkeys(party.in_ports, SILENCE_MS)
while party.now < END_MS:
    if party.now >= next_beat:
        next_beat += PERIOD_MS
        for port in party.out_ports:
            party.send(port, "beat")
    due = min([next_beat, END_MS, *deadlines.values()])
    message = party.receive(timeout=max(0, due - party.now))
    if message is not None:
        if message.port not in deadlines:
            party.record(port=message.port, suspected=False)
        deadlines[message.port] = party.now + SILENCE_MS
    for port, deadline in list(deadlines.items()):
        if party.now >= deadline:
            party.record(port=port, suspected=True)
            del deadlines[port]
party.done()
