"""FloodSet: all survivors agree on the smallest input, if there are fewer crashes than rounds.

    qle verify complete:3 --inputs 0,1,1 --program "python3 floodset.py 2" \\
        --on-crash continue --check agree --fault crash:party=any,rounds=1..2,partial=on

The argument is the number of rounds. With 1, the same command finds a run in which they disagree.
"""

import sys

from qle import Message, Party

rounds = int(sys.argv[1]) if len(sys.argv) > 1 else 2
party = Party()
known = {int(party.input)}
for number in range(rounds):
    text = " ".join(map(str, sorted(known)))
    received = party.exchange({port: Message(text) for port in party.out_ports})
    # A message that is lost, or that stands for a crashed neighbour, is empty.
    for message in received.values():
        known.update(map(int, message.text.split()))
    party.checkpoint([number, sorted(known)])
party.done(output=min(known))
