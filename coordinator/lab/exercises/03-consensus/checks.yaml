format: 1
minutes: 30
checks:
  - name: no-crash
    expect: without a crash, all parties output the same proposal after one round
    topology: complete:3
    check: check.py
    max-rounds: 1
    cases:
      - inputs: [{value: 4, crashes: 0}, {value: 7, crashes: 0}, {value: 5, crashes: 0}]
      - inputs: [{value: 12, crashes: 0}, {value: 12, crashes: 0}, {value: 12, crashes: 0}]
  - name: one-crash
    expect: if one party crashes, the survivors output the same proposal within two rounds
    hint: passing on in the second round what you have heard in the first
    weight: 2
    topology: complete:3
    cases:
      - inputs: [{value: 4, crashes: 1}, {value: 7, crashes: 1}, {value: 5, crashes: 1}]
      - inputs: [{value: -3, crashes: 1}, {value: -8, crashes: 1}, {value: -6, crashes: 1}]
    faults: ["crash:party=any,rounds=1..2,partial=on"]
    on-crash: continue
    check: check.py
    max-rounds: 2
  - name: two-crashes
    expect: if two parties crash, the survivors output the same proposal within three rounds
    hint: one round more than there can be crashes
    weight: 2
    topology: complete:4
    cases:
      - inputs: [{value: 3, crashes: 2}, {value: 8, crashes: 2}, {value: 5, crashes: 2}, {value: 5, crashes: 2}]
      - inputs: [{value: -1, crashes: 2}, {value: -1, crashes: 2}, {value: -1, crashes: 2}, {value: -1, crashes: 2}]
    faults: ["crash:party=any,rounds=1..3,partial=on", "crash:party=any,rounds=1..3,partial=on"]
    on-crash: continue
    check: check.py
    max-rounds: 3
