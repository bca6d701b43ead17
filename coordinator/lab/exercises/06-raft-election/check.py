"""Usage: check.py calm | cut SEAT | restart | rule NAME. A fault begins at 1,000 ms."""

import json
import sys

import qle  # noqa: F401 - qle starts a checker faster if it has this import.

run = json.load(sys.stdin)
mode, *arguments = sys.argv[1:]

# For each rule, the kind of message that party 2 must not get at last, and what it would mean.
RULES = {
    "second-vote": ("vote", "votes twice in term 5"),
    "saved-vote": ("vote", "votes twice in term 5: it forgets its vote in a restart"),
    "own-vote": ("vote", "votes for itself, restarts, and then votes for another in the same term"),
    "old-ask": ("vote", "is in term 6, and answers `ask 3`"),
    "old-vote": ("beat", "is a candidate in term 7, and leads with a vote of term 6"),
    "late-vote": ("beat", "has got `beat 6`, and still leads term 6 after a late vote"),
}

if mode == "rule":
    first, _, last = (heard or [] for heard in run["outputs"])
    kind, meaning = RULES[arguments[0]]
    if run["inputs"][0] and "vote 5" not in first:
        sys.exit("party 1 does not answer the first `ask 5` with `vote 5`")
    elif any(text.startswith(kind) for text in last):
        sys.exit(f"party 1 {meaning}")
    sys.exit()

elections: list[tuple[float, int]] = []
winners: dict[int, int] = {}
for entry in run["history"]:
    seat, values = entry["seat"], entry["values"]
    if not values.get("leader"):
        continue
    term = values.get("term")
    if not isinstance(term, int):
        sys.exit(f"party {seat} records {json.dumps(values)}, which has no int as its term")
    elif term not in winners:
        elections.append((entry["ms"], seat))
    if winners.setdefault(term, seat) != seat:
        sys.exit(f"parties {winners[term]} and {seat} both lead term {term}")

before = [seat for time, seat in elections if time < 1000]
later = [(time, seat) for time, seat in elections if time >= 1000]
if not before:
    sys.exit("no party records that it leads within the first 1,000 ms")
if mode == "calm" and later:
    time, seat = later[0]
    sys.exit(
        f"party {seat} is elected at {time:g} ms, although the leader is alive: its heartbeats do not hold"
    )
if mode == "cut":
    alone = int(arguments[0])
    during = [seat for time, seat in later if 1050 < time < 2000]
    if alone in during:
        sys.exit(f"party {alone} is elected while it is cut off, and so without a majority")
    elif before[-1] == alone and not during:
        sys.exit(f"the leader, party {alone}, is cut off for 1,000 ms, and the others elect no one")
if mode == "restart" and not any(time < 2500 for time, _ in later):
    sys.exit(f"the leader, party {before[-1]}, crashes at 1,000 ms, and no new term gets a leader")

leaders = [seat for seat, role in enumerate(run["outputs"]) if role == "leader"]
if not leaders:
    sys.exit('no party outputs "leader" at the end')
elif len(leaders) > 1:
    sys.exit(
        f"parties {leaders[0]} and {leaders[1]} both lead at the end: the old leader has not stepped down"
    )
