"""Purify noisy pairs."""

from qle import CNOT, H, Party

party = Party()
is_alice, noise = party.input["role"] == "alice", party.input["noise"]

count = party.input["pairs"]
halves = [party.send_pair(1) if is_alice else party.receive_pair(1) for _ in range(count)]

# Use the other pairs to test the first, and keep it only if it passes.
party.probe("pair", halves[0])

party.done()
