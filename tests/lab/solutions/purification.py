from qle import CNOT, H, Party

party = Party()
is_alice, noise = party.input["role"] == "alice", party.input["noise"]
count = party.input["pairs"]
halves = [party.send_pair(1) if is_alice else party.receive_pair(1) for _ in range(count)]


def test_bits(kept, spent):
    party.apply(CNOT, kept, spent)
    [own] = party.measure(spent)
    party.send(1, str(own))
    return party.receive(1).text == str(own)


def test_phases(kept, spent):
    party.apply(H, kept)
    party.apply(H, spent)
    return test_bits(kept, spent)


if noise == "bit-flip":
    is_good = test_bits(*halves)
elif noise == "phase-flip":
    is_good = test_phases(*halves)
else:
    is_good = test_bits(*halves[:2]) and test_bits(*halves[2:]) and test_phases(*halves[::2])
if is_good:
    party.probe("pair", halves[0])
party.done()
