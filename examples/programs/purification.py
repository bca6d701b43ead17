"""One round of DEJMPS purification: two noisy pairs give one that is better, or none.

    qle verify path:2 --inputs 1,0 --program "python3 purification.py" \\
        --fault depolarize:p=0.3

The pairs arrive with a fidelity of 0.7. The probe shows that of the pair that is kept.
"""

import math

from qle import CNOT, Party, rx

party = Party()
kept, spent = [party.send_pair(1) if party.input else party.receive_pair(1) for _ in range(2)]
for half in (kept, spent):
    party.apply(rx(math.pi / 2 if party.input else -math.pi / 2), half)
party.apply(CNOT, kept, spent)
[own] = party.measure(spent)

party.send(1, str(own))
if int(party.receive(1).text) == own:
    party.probe("pair", kept)
else:
    party.measure(kept)
party.done()
