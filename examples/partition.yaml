# Two cuts split the ring in round 10. Both halves wait, and go on when the links heal.
topology: ring:6
faults:
  - {kind: cut, link: 0-1, round: 10, ms: 2000}
  - {kind: cut, link: 3-4, round: 10, ms: 2000}
