"""Calls the helper's one-port calls, bases and checkpoints. The party with an input sends."""

from qle import CZ, H, Party, S, rx, ry

party = Party()
party.step("share")
if party.input:
    near = party.send_pair(1)
    qubit = party.qubit()
    party.apply(ry(0.7), qubit)
    party.apply(S, qubit)
    party.teleport(qubit, 1, pair=near)
    party.checkpoint("sent")
    party.send(1, party.input["basis"])
    party.end_phase(True)
    party.done(leader=True, output={"coin": party.coin()})
else:
    qubit = party.receive_teleported(1, pair=party.receive_pair(1))
    basis = party.receive(1).text
    spare = party.qubit()
    party.apply(H, spare)
    party.apply(rx(0.3), qubit)
    party.apply(CZ, qubit, spare)
    party.release(spare)
    party.end_phase(False)
    party.done(leader=False, output=party.measure(qubit, basis=basis))
