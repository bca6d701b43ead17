"""qle verify --topology path:2 --inputs 1,0

Needs only a few states, since nothing can depend on qubits that are never measured. The release follows 65,536.
"""

from qle import Party

party = Party()
for _ in range(16):
    party.send_pair(1) if party.input else party.receive_pair(1)
party.done()
