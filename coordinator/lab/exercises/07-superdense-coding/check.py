"""Usage: check.py COUNT. Bob must output that many of Alice's bits."""

import json
import sys

import qle  # noqa: F401 - qle starts a checker faster if it has this import.

run = json.load(sys.stdin)
count = int(sys.argv[1])
sent, got = run["inputs"][1], run["outputs"][2]
if not (isinstance(got, list) and len(got) == 2):
    sys.exit(f"Bob outputs {json.dumps(got)}, which is no list of two bits")
for index, place in enumerate(["first", "second"][:count]):
    if got[index] != sent[index]:
        doubt = "; are the two in the wrong order?" if got[::-1] == sent else ""
        sys.exit(f"the {place} bit is wrong: Alice has {sent}, and Bob outputs {got}{doubt}")
