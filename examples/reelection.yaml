# The leader crashes as soon as it has won, and the survivors elect again.
#   qle run examples/reelection.yaml
#   qle run examples/reelection.yaml --dashboard
topology: petersen
on-crash: reelect
faults:
  - crash:party=leader
