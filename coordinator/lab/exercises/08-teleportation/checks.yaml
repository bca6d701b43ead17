format: 1
minutes: 30
checks:
  - name: zero-and-one
    expect: the states |0⟩ and |1⟩ arrive unchanged, and no qubit goes from Alice to Bob
    topology: [[source, alice], [source, bob], [alice, bob]]
    inputs: [null, alice, bob]
    traitors: {source: source.py}
    check: check.py bits
    max-rounds: 20
    # The source sends three of these, and Bob returns one.
    max-qubits: 4
    max-messages: 2
  - name: any-state
    expect: every state arrives unchanged, and no qubit goes from Alice to Bob
    hint: an X for the result of Alice's half, and a Z for the result of the unknown qubit
    weight: 3
    topology: [[source, alice], [source, bob], [alice, bob]]
    inputs: [null, alice, bob]
    traitors: {source: source.py}
    check: check.py whole
    max-rounds: 20
    max-qubits: 4
    max-messages: 2
