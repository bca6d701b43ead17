"""A pair that is kept must have one half from each party, and be compared with |00> + |11>."""

import json
import sys

import qle  # noqa: F401 - qle starts a checker faster if it has this import.

run = json.load(sys.stdin)
probe = run["probes"].get("pair")
if probe is None:
    sys.exit()
if probe["seats"] in ([0], [1]):
    sys.exit(f"only {['Alice', 'Bob'][probe['seats'][0]]} keeps the pair: both must decide alike")
elif probe["seats"] != [0, 1]:
    sys.exit("the probe `pair` must get exactly one qubit from each party")
target = [complex(*amplitude) for amplitude in probe["target"]]
if len(target) != 4 or abs(target[0] + target[3]) ** 2 < 2 - 1e-9:
    sys.exit("the probe `pair` must have no target of your own")
