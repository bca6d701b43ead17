"""Every party must output the largest input."""

import json
import sys

import qle  # noqa: F401 - qle starts a checker faster if it has this import.

run = json.load(sys.stdin)
largest = max(run["inputs"])
for seat, output in enumerate(run["outputs"]):
    wrong = f"party {seat} outputs {json.dumps(output)}, but the largest input is {largest}"
    if output is None:
        sys.exit(f"party {seat} has no output; end with party.done(output=…)")
    elif not isinstance(output, int):
        sys.exit(f"{wrong}: the output must be an int")
    elif output not in run["inputs"]:
        sys.exit(f"{wrong}: no party has that input")
    elif output < largest and str(output) > str(largest):
        sys.exit(f"{wrong}: it has not arrived, or the numbers were compared as strings")
    elif output < largest:
        sys.exit(f"{wrong}: it has not reached that party")
