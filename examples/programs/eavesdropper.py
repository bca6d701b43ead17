"""A traitor between the two parties of `bb84.py`. It measures each photon, and sends a new one.

    qle run path:3 --inputs 1,0,0 --program "python3 bb84.py 1000" \\
        --traitor 1="python3 eavesdropper.py"
"""

from qle import H, Party, X

party = Party()
while True:
    message, copies = party.receive(), []
    for photon in message.qubits:
        basis = party.choice("ZX")
        [bit] = party.measure(photon, basis=basis)
        copies.append(party.qubit())
        for gate in [X] * bit + [H] * (basis == "X"):
            party.apply(gate, copies[-1])
    party.send(2 if message.port == 1 else 1, message.text, copies)
