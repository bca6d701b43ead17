format: 1
minutes: 20
checks:
  - name: first-bit
    expect: Bob always gets the first bit right, from one qubit and no classical message
    topology: [[source, alice], [source, bob], [alice, bob]]
    traitors: {source: source.py}
    check: check.py 1
    clock: rounds
    max-rounds: 10
    # The source sends two of these.
    max-qubits: 3
    max-messages: 0
    cases: &all-inputs
      - inputs: [null, [0, 0], null]
      - inputs: [null, [1, 0], null]
      - inputs: [null, [0, 1], null]
      - inputs: [null, [1, 1], null]
  - name: both-bits
    expect: Bob always gets both bits right, from one qubit and no classical message
    hint: one gate for each of Alice's bits; Bob undoes the making of the pair before he measures
    weight: 3
    topology: [[source, alice], [source, bob], [alice, bob]]
    traitors: {source: source.py}
    check: check.py 2
    clock: rounds
    max-rounds: 10
    max-qubits: 3
    max-messages: 0
    cases: *all-inputs
