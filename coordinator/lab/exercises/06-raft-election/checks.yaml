format: 1
minutes: 60
checks:
  - name: calm
    expect: without faults, one party is elected within a second, and then stays the leader
    hint: a random election timer, which each heartbeat starts again
    topology: complete:3
    faults: ["delay:ms=10"]
    check: check.py calm
    runs: 20
    max-rounds: 20000
  - name: partition
    expect: if the leader is cut off, the other two elect a new one, and only one party leads after the cut
    hint: leading only with a majority, and stepping down at a higher term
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
    hint: starting the election timer from party.now, which is not 0 after a restart
    topology: complete:3
    faults: ["delay:ms=10", "crash:party=leader,time=1000,restart=500"]
    check: check.py restart
    runs: 20
    max-rounds: 20000
  - name: one-vote
    expect: a party votes once in a term, even if it restarts between two requests
    hint: saving the term and whether you have voted, before you answer
    weight: 2
    topology: path:3
    traitors: {0: candidate.py, 2: candidate.py}
    inputs: [10, null, 70]
    runs: 2
    max-rounds: 20000
    cases:
      - {faults: ["delay:ms=10"], check: check.py votes}
      - {faults: ["delay:ms=10", "crash:party=1,time=50,restart=5"], check: check.py votes restart}
