"""The party with input 1 teleports a state to the other. Run it on path:2 with --inputs 1,0."""

from qle import Party, phase, rotation

TILT, TURN = 0.4, 1.1

party = Party()
if party.input == 1:
    party.step("Share a Bell pair")
    pair = party.send_pair(1)

    party.step("Measure the state against the pair, and send two bits")
    state = party.qubit()
    party.apply(rotation(TILT), state)
    party.apply(phase(TURN), state)
    party.teleport(state, 1, pair)
    party.done(output="sent")
else:
    state = party.receive_teleported(1)

    # Only the state that was prepared is sure to give 0 once the preparation is undone.
    party.apply(phase(-TURN), state)
    party.apply(rotation(-TILT), state)
    party.done(output="delivered" if party.measure(state) == [0] else "damaged")
