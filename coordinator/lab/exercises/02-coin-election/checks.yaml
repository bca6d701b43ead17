format: 1
minutes: 30
checks:
  - name: pair
    expect: two parties elect one leader with probability at least 1 − ε
    hint: drawing from more names when ε is smaller
    topology: path:2
    check: leader
    max-rounds: 1
    max-branches: 4200
    cases:
      - {inputs: [0.3, 0.3], min-success: 0.7}
      - {inputs: [0.15, 0.15], min-success: 0.85}
  - name: triangle
    expect: three parties elect one leader with probability at least 1 − ε
    hint: drawing from more names when there are more parties
    topology: ring:3
    inputs: [0.4, 0.4, 0.4]
    min-success: 0.6
    check: leader
    max-rounds: 2
    max-branches: 4200
  - name: any-network
    expect: any network elects one leader with probability at least 1 − ε, within n − 1 rounds
    hint: flooding the largest name through the whole network, and choosing the range from n and ε
    weight: 2
    check: leader
    runs: 150
    cases:
      - {topology: "path:4", inputs: [0.05, 0.05, 0.05, 0.05], min-success: 0.95, max-rounds: 3}
      - {topology: "ring:7", inputs: [0.01, 0.01, 0.01, 0.01, 0.01, 0.01, 0.01], min-success: 0.99, max-rounds: 6}
