format: 1
minutes: 60
checks:
  - name: calm
    expect: without faults, one party is elected within a second, and then stays the leader
    topology: complete:3
    faults: ["delay:ms=10"]
    check: check.py calm
    runs: 20
    max-rounds: 20000
  - name: partition
    expect: if the leader is cut off, the other two elect a new one, and only one party leads after the cut
    weight: 2
    topology: complete:3
    runs: 10
    max-rounds: 20000
    cases:
      - {faults: ["delay:ms=10", "cut:side=0,time=1000..2000"], check: check.py cut 0}
      - {faults: ["delay:ms=10", "cut:side=1,time=1000..2000"], check: check.py cut 1}
      - {faults: ["delay:ms=10", "cut:side=2,time=1000..2000"], check: check.py cut 2}
  - name: restart
    expect: if the leader restarts, a new leader is elected, in a new term
    topology: complete:3
    faults: ["delay:ms=10", "crash:party=leader,time=1000,restart=500"]
    check: check.py restart
    runs: 20
    max-rounds: 20000
  - name: one-vote
    expect: a party votes once in a term, for itself or for another, even if it restarts
    hint: saving the term and whether you have voted, whenever either changes
    weight: 2
    topology: path:3
    traitors: {0: peer.py, 2: peer.py}
    runs: 2
    max-rounds: 20000
    cases:
      - inputs: [[10, ask 5], null, [70, ask 5]]
        faults: ["delay:ms=10"]
        check: check.py rule second-vote
      - inputs: [[10, ask 5], null, [70, ask 5]]
        faults: ["delay:ms=10", "crash:party=1,time=50,restart=5"]
        check: check.py rule saved-vote
      - inputs: [[], null, [330, ask T]]
        faults: ["delay:ms=10", "crash:party=1,time=315,restart=5"]
        check: check.py rule own-vote
  - name: old-messages
    expect: a party ignores the messages of lower terms, and only a candidate counts votes
    topology: path:3
    traitors: {0: peer.py, 2: peer.py}
    faults: ["delay:ms=10"]
    runs: 2
    max-rounds: 20000
    cases:
      - {inputs: [[10, ask 5], null, [70, beat 6, ask 3]], check: check.py rule old-ask}
      - {inputs: [[10, ask 5], null, ["? ask 7", vote 6]], check: check.py rule old-vote}
      - {inputs: [[10, ask 5], null, ["? ask 6", beat 6, vote 6]], check: check.py rule late-vote}
