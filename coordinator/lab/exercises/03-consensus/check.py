"""The survivors must agree on a value that some party has proposed."""

import json
import sys

import qle  # noqa: F401 - qle starts a checker faster if it has this import.

run = json.load(sys.stdin)
proposals = [each["value"] for each in run["inputs"]]
decisions = {seat: own for seat, own in enumerate(run["outputs"]) if seat not in run["crashed"]}
first = min(decisions)
for seat, decision in decisions.items():
    if decision is None:
        sys.exit(f"party {seat} has no output; end with party.done(output=…)")
    elif decision not in proposals:
        sys.exit(
            f"no validity: party {seat} outputs {json.dumps(decision)}, which no party has proposed"
        )
    elif decision != decisions[first]:
        sys.exit(
            f"no agreement: party {first} outputs {decisions[first]}, and party {seat} outputs {decision}"
        )
