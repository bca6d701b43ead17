"""A checker for `raft.py`: some party is elected, and no two are elected in one term."""

import json
import sys

leaders: dict[int, int] = {}
for entry in json.load(sys.stdin)["history"]:
    term, seat = entry["values"]["term"], entry["seat"]
    if entry["values"]["leader"] and leaders.setdefault(term, seat) != seat:
        sys.exit(f"parties {leaders[term]} and {seat} both lead term {term}, at {entry['ms']} ms")
if not leaders:
    sys.exit("no party was ever elected")
