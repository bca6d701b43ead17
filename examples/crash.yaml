# Party 2's process ends before it sends in round 20. The verdict is `crashed`, and names it.
topology: ring:6
faults:
  - crash:party=2,round=20
