"""Usage: check.py SEAT FROM [TO]. That party crashes at FROM, or is cut off until TO."""

import json
import sys

import qle  # noqa: F401 - qle starts a checker faster if it has this import.

run = json.load(sys.stdin)
lost, start, *end = map(int, sys.argv[1:])

# The times at which a party changes its mind on a neighbour. The first change is to suspect it.
changes: dict[tuple[int, int], list[float]] = {
    (seat, other): [] for seat in range(3) for other in range(3) if other != seat
}
for entry in run["history"]:
    seat, values = entry["seat"], entry["values"]
    if "suspected" not in values:
        continue
    if values.get("port") not in (1, 2) or values["suspected"] not in (True, False):
        sys.exit(f"party {seat} records {json.dumps(values)}, and not a port with True or False")
    neighbours = [other for other in range(3) if other != seat]
    times = changes[seat, neighbours[int(values["port"]) - 1]]
    if values["suspected"] != len(times) % 2:
        times.append(entry["ms"])

for (seat, other), times in changes.items():
    who = f"party {seat} suspects party {other}"
    is_silent = other == lost or (seat == lost and bool(end))
    for time in times[::2]:
        if not is_silent or time < start or (end and time > end[0] + 100):
            sys.exit(f"{who} at {time:g} ms, although that party is alive and can be reached")
    if not is_silent:
        continue
    if not times:
        sys.exit(f"party {seat} never suspects party {other}, which is silent from {start} ms")
    elif times[0] > start + 200:
        sys.exit(f"{who} only at {times[0]:g} ms, although it is silent from {start} ms")
    elif any(start + 200 < time < min(end, default=1500) for time in times) or (
        len(times) % 2 == 0 and not end
    ):
        sys.exit(f"party {seat} trusts party {other} again, although it is still silent")
    elif end and (len(times) % 2 or times[-1] > end[0] + 100):
        sys.exit(f"party {seat} does not trust party {other} again within 100 ms after the cut")
