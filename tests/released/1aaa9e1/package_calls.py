"""A user's script for the Python package: its three commands, its reports and its errors."""

import qle


def coins(party):
    assert (party.directed, party.bound, party.exact, party.input) == (False, 2, True, None)
    assert party.in_ports == party.out_ports == range(1, 2)
    coin = party.coin()
    received = party.exchange({1: qle.Message(text=str(coin), qubits=[])})[1]
    assert not received.ended and not received.qubits
    party.done(leader=coin > int(received.text), output=coin)


report = qle.run(topology=[[0, 1], [1, 2]], seed=7, in_process=True, replay=True)
assert isinstance(report, qle.Report) and report["verdict"] == "elected"
assert "<html" in report.html

findings = qle.verify(topology="path:2", program=coins)
assert findings["verdict_probability"] == {"elected": 0.5, "no-leader": 0.5}

faults = [{"kind": "phase-flip", "p": 0.5}]
sweep = qle.sweep(topology="path:2", faults=faults, vary={"phase-flip.p": [0, 0.1]}, runs=8, seed=1)
row = sweep["rows"][0]
assert (row["phase-flip.p"], row["success_rate"], row["interval_high"]) == (0, 1, 1)
assert "<svg" in sweep.svg

try:
    qle.run(topology="ring:0")
except qle.InputError as error:
    assert isinstance(error, ValueError)
else:
    raise AssertionError("ring:0 was accepted")

try:
    qle.verify(topology="ring:4", max_branches=10)
except qle.Error as error:
    assert error.report["limit"] == "max-branches"
else:
    raise AssertionError("the limit was not reached")
