# One link loses a third of its packets, in bursts. Resending hides that: only `runtime` differs.
topology: ring:6
faults:
  - drop:p=0.33,burst=3,link=0-1
