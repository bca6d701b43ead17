format: 1
minutes: 45
checks:
  - name: half
    expect: exactly one party leads, at least half of the time
    hint: letting the party lead whose coin shows 1
    topology: path:2
    check: leader
    min-success: 0.5
    max-rounds: 4
    max-branches: 1100
    seconds: 20
  - name: exact
    expect: exactly one party leads in every run, within 4 rounds and 8 qubits
    hint: measuring only whether the coins differ, and if they do not, a gate on both that cancels |00⟩ and |11⟩
    weight: 4
    topology: path:2
    check: leader
    max-rounds: 4
    max-qubits: 8
    seconds: 20
