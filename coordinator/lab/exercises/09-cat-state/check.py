"""Each party must give one qubit of a cat state to the probe `cat`."""

import json
import sys

import qle  # noqa: F401 - qle starts a checker faster if it has this import.

run = json.load(sys.stdin)
probe = run["probes"].get("cat", {"seats": []})
for seat in range(len(run["inputs"])):
    if probe["seats"].count(seat) != 1:
        sys.exit(
            f"party {seat} gives {probe['seats'].count(seat)} qubits to the probe `cat`, and not one"
        )

rho = probe["density_matrix"]
all_equal = rho[0][0][0] + rho[-1][-1][0]
coherence = complex(*rho[0][-1])
if all_equal < 1 - 1e-9:
    sys.exit(
        f"the qubits are all equal only with probability {all_equal:.3g}: some are no copies of the root's"
    )
elif abs(coherence) < 1e-9:
    sys.exit(
        "the qubits are equal, but in no superposition: a spare copy was measured or left behind, or H is missing"
    )
elif abs(coherence + 0.5) < 1e-9:
    sys.exit("the state is |0…0⟩ − |1…1⟩, which has the wrong sign")
elif abs(coherence - 0.5) > 1e-9:
    sys.exit("|0…0⟩ and |1…1⟩ do not have the same amplitude")
