"""Usage: check.py bits | whole. The qubit that Bob returns must be entangled as Alice's was."""

import json
import sys

import qle  # noqa: F401 - qle starts a checker faster if it has this import.

run = json.load(sys.stdin)
probe = run["probes"].get("returned")
if probe is None or probe["seats"] != [0, 0]:
    sys.exit("Bob does not send exactly one qubit back to the source")
rho = [[real for real, _ in row] for row in probe["density_matrix"]]


def overlap(one: int, other: int, sign: int) -> float:
    """The probability of the Bell state |one> + sign |other>."""
    return float(rho[one][one] + rho[other][other] + 2 * sign * rho[one][other]) / 2


def is_sure(probability: float) -> bool:
    return probability > 1 - 1e-9


keeps_bits = is_sure(rho[0][0] + rho[3][3])
if is_sure(overlap(0, 3, 1)) or (keeps_bits and sys.argv[1] == "bits"):
    sys.exit()
elif is_sure(overlap(1, 2, 1)):
    sys.exit("Bob's qubit has an X too many or too few: |0⟩ and |1⟩ are swapped")
elif is_sure(overlap(0, 3, -1)):
    sys.exit("Bob's qubit has a Z too many or too few: the sign of |1⟩ is wrong")
elif is_sure(overlap(1, 2, -1)):
    sys.exit("Bob's qubit is wrong by both an X and a Z; are the two corrections swapped?")
elif keeps_bits:
    sys.exit(
        "|0⟩ and |1⟩ arrive, but no superposition: Alice's measurement reveals the unknown qubit"
    )
sys.exit("Bob's qubit is not in the state that Alice was given, and no X or Z would repair it")
