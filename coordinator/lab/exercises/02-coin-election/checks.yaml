format: 1
minutes: 30
checks:
  - name: pair
    expect: two parties elect one leader with probability at least 1 − ε
    hint: drawing from more names when ε is smaller
    topology: path:2
    check: leader
    max-rounds: 1
    max-branches: 1100
    cases:
      - {inputs: [0.3, 0.3], min-success: 0.7}
      - {inputs: [0.15, 0.15], min-success: 0.85}
  - name: any-network
    expect: any network elects one leader with probability at least 1 − ε, within n − 1 rounds
    hint: flooding the largest name through the whole network
    weight: 2
    check: leader
    runs: 150
    cases:
      - {topology: "ring:3", inputs: [0.01, 0.01, 0.01], min-success: 0.99, max-rounds: 2}
      - {topology: "path:5", inputs: [0.05, 0.05, 0.05, 0.05, 0.05], min-success: 0.95, max-rounds: 4}
  - name: crowd
    expect: twenty parties elect one leader with probability at least 1 − ε
    hint: drawing from more names when there are more parties
    topology: star:20
    inputs: [0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2]
    min-success: 0.8
    check: leader
    runs: 40
    max-rounds: 19
