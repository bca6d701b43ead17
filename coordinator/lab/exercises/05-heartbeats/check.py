"""Usage: check.py SEAT FROM [TO]... That party is cut off in each span, or crashes at a lone FROM."""

import json
import sys

import qle  # noqa: F401 - qle starts a checker faster if it has this import.

run = json.load(sys.stdin)
lost, *moments = map(int, sys.argv[1:])
is_crash = len(moments) == 1
spans = list(zip(moments[::2], [*moments[1::2], float("inf")]))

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
    silences = spans if other == lost or (seat == lost and not is_crash) else []
    for time in times[::2]:
        if not any(start <= time <= end + 100 for start, end in silences):
            sys.exit(f"{who} at {time:g} ms, although that party is alive and can be reached")
    for start, end in silences:
        if sum(time <= start + 200 for time in times) % 2 == 0:
            late = [time for time in times[::2] if start < time < end]
            if late and late[0] > start + 200:
                sys.exit(f"{who} only at {late[0]:g} ms, although it is silent from {start} ms")
            sys.exit(
                f"party {seat} does not suspect party {other}, which is silent from {start} ms"
            )
        if any(start + 200 < time < end for time in times):
            sys.exit(f"party {seat} trusts party {other} again, although it is still silent")
        if not is_crash and sum(time <= end + 100 for time in times) % 2:
            sys.exit(
                f"party {seat} does not trust party {other} again within 100 ms after {end} ms"
            )
