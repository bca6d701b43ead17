format: 1
minutes: 60
checks:
  - name: odd-one-out
    expect: exactly one party leads, at least three times out of four
    hint: letting the party lead whose coin differs from both others
    topology: ring:3
    check: leader
    min-success: 0.75
    max-rounds: 12
    max-branches: 4200
  - name: exact
    expect: exactly one party leads in every run, however the ports are numbered
    hint: V3 on a cat state that has no copy left over; and if two numbers are equal, the odd one out leads
    weight: 3
    topology: ring:3
    check: leader
    max-rounds: 12
    cases:
      - {ports: natural}
      - {ports: shuffled, seed: 1}
      - {ports: shuffled, seed: 2}
  - name: lean
    expect: the election is exact within 2 rounds and 6 qubits
    hint: one round for the copies of the coins, and one for the numbers
    topology: ring:3
    check: leader
    max-rounds: 2
    max-qubits: 6
