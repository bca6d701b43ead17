format: 1
minutes: 45
checks:
  - name: trees
    expect: on a network without cycles, the parties' qubits are in a cat state
    hint: copying your qubit with a CNOT, for each neighbour that is farther from the root
    weight: 2
    check: check.py
    max-rounds: 100
    cases:
      - {topology: "path:2", inputs: [1, 0]}
      - {topology: "path:3", inputs: [0, 1, 0]}
      - {topology: "star:4", inputs: [0, 0, 1, 0]}
      - {topology: "path:6", inputs: [0, 0, 0, 0, 0, 1]}
  - name: cycles
    expect: on a network with cycles, the parties' qubits are in a cat state
    hint: sending a qubit only to a neighbour that has accepted it
    weight: 2
    check: check.py
    max-rounds: 100
    cases:
      - {topology: "ring:3", inputs: [1, 0, 0]}
      - {topology: "ring:4", inputs: [0, 1, 0, 0]}
      - {topology: "ring:5", inputs: [0, 0, 1, 0, 0]}
  - name: few-qubits
    expect: the cat state takes only n − 1 qubits that cross a link
    hint: building a spanning tree with classical messages first
    check: check.py
    max-rounds: 100
    cases:
      - {topology: "complete:4", inputs: [0, 0, 0, 1], max-qubits: 3}
      - {topology: "grid:2x3", inputs: [1, 0, 0, 0, 0, 0], max-qubits: 5}
