format: 1
minutes: 45
checks:
  - name: bit-flips
    expect: from two pairs with bit flips, one of fidelity 0.94 is kept at least 60% of the time
    hint: keeping the pair only if both parties measure the same on the other pair, after a CNOT
    topology: path:2
    inputs: [{role: alice, noise: bit-flip, pairs: 2}, {role: bob, noise: bit-flip, pairs: 2}]
    faults: ["bit-flip:p=0.2"]
    check: check.py
    probe: pair
    min-fidelity: 0.94
    min-probability: 0.6
    max-rounds: 50
    max-qubits: 2
  - name: phase-flips
    expect: from two pairs with phase flips, one of fidelity 0.94 is kept at least 60% of the time
    hint: turning phase flips into bit flips first, since the test sees only those
    topology: path:2
    inputs: [{role: alice, noise: phase-flip, pairs: 2}, {role: bob, noise: phase-flip, pairs: 2}]
    faults: ["phase-flip:p=0.2"]
    check: check.py
    probe: pair
    min-fidelity: 0.94
    min-probability: 0.6
    max-rounds: 50
    max-qubits: 2
  - name: any-error
    expect: from four depolarized pairs, one of fidelity 0.84 is kept at least 25% of the time
    hint: testing for bit flips, and then testing the two pairs that are left for phase flips
    weight: 2
    topology: path:2
    inputs: [{role: alice, noise: depolarize, pairs: 4}, {role: bob, noise: depolarize, pairs: 4}]
    faults: ["depolarize:p=0.3"]
    check: check.py
    probe: pair
    min-fidelity: 0.84
    min-probability: 0.25
    max-rounds: 50
    max-qubits: 4
