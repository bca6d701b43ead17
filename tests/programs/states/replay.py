"""Writes the lines of the file that it is given, and outputs all that was measured."""

import json
import sys

bits: list[int] = []
input()
with open(sys.argv[1], encoding="utf-8") as lines:
    for line in lines:
        sys.stdout.write(line)
        if '"measure"' in line:
            sys.stdout.flush()
            bits += json.loads(input())["bits"]
print(json.dumps({"op": "done", "output": bits}), flush=True)
