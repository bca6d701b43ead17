format: 1
minutes: 40
checks:
  - name: crash
    expect: both survivors suspect a crashed party within 200 ms, and never suspect each other
    weight: 2
    topology: [[0, 1], [0, 2], [1, 2]]
    on-crash: continue
    runs: 20
    max-rounds: 20000
    max-messages: 370
    cases:
      - faults: ["delay:ms=20,jitter=15", "crash:party=2,time=501"]
        check: check.py 2 501
      - faults: ["delay:ms=20,jitter=15", "crash:party=0,time=1234"]
        check: check.py 0 1234
  - name: partition
    expect: both sides of each cut suspect each other within 200 ms, and trust again within 100 ms after its end
    topology: [[0, 1], [0, 2], [1, 2]]
    faults: ["delay:ms=20,jitter=15", "cut:side=1,time=301..600", "cut:side=1,time=901..1200"]
    check: check.py 1 301 600 901 1200
    runs: 20
    max-rounds: 20000
    max-messages: 370
