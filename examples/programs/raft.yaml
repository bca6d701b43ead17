# Raft's election with a planted bug, under a nemesis that restarts a party every 100 ms.
#
#   qle sweep raft.yaml --allow-program
topology: complete:3
program: python3 raft.py forget
check: python3 one_leader_per_term.py
faults:
  - delay:ms=40.5,jitter=39.5
  - crash:party=any,time=0..100,every=100,restart=5
