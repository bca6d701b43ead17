format: 1
minutes: 20
checks:
  - name: neighbours
    expect: where all parties are neighbours, each outputs the largest input
    check: check.py
    max-rounds: 2
    cases:
      - {topology: "path:2", inputs: [3, 7], max-rounds: 1}
      - {topology: "complete:3", inputs: [9, 10, 2]}
      - {topology: "complete:3", inputs: [-5, -8, -2]}
      - {topology: "complete:3", inputs: [-1, 0, -4]}
  - name: any-network
    expect: on any network, each party outputs the largest input, within n − 1 rounds
    hint: counting the rounds that a number needs to cross the longest path
    weight: 2
    check: check.py
    cases:
      - {topology: "path:3", inputs: [8, 1, 2], max-rounds: 2}
      - {topology: "star:4", inputs: [4, 6, 6, 5], max-rounds: 3}
      - {topology: "path:12", inputs: [5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 6], max-rounds: 11}
      - {topology: petersen, inputs: [3, 14, 15, 9, 26, 5, 35, 8, 97, 9], max-rounds: 9}
  - name: few-messages
    expect: a party sends only in the first round, and after its largest number has grown
    hint: party.exchange({}) in a round without news
    check: check.py
    cases:
      - {topology: "path:4", inputs: [2, 2, 2, 9], max-rounds: 3, max-messages: 10}
      - {topology: "ring:8", inputs: [1, 1, 1, 7, 1, 1, 1, 1], max-rounds: 7, max-messages: 30}
