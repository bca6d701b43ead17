"""The party with input 1 teleports a state to the other. Run it on path:2 with --inputs 1,0."""

from qle import H, Message, Party, Z, phase, rotation

TILT, TURN = 0.4, 1.1

party = Party()
if party.input == 1:
    party.step("Share a Bell pair")
    near, far = party.qubit(), party.qubit()
    party.apply(H, near)
    party.flip(far, [near])
    party.exchange({1: Message(qubits=[far])})

    party.step("Measure the state against the pair, and send two bits")
    state = party.qubit()
    party.apply(rotation(TILT), state)
    party.apply(phase(TURN), state)
    party.flip(near, [state])
    party.apply(H, state)
    party.exchange({1: Message("".join(map(str, party.measure(state, near))))})
    party.done(output="sent")
else:
    [state] = party.exchange({})[1].qubits
    sign, bit = map(int, party.exchange({})[1].text)
    if bit:
        party.flip(state)
    if sign:
        party.apply(Z, state)

    # Only the state that was prepared is sure to give 0 once the preparation is undone.
    party.apply(phase(-TURN), state)
    party.apply(rotation(-TILT), state)
    party.done(output="delivered" if party.measure(state) == [0] else "damaged")
