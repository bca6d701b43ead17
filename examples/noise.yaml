# Noise on the qubits, which no resending can hide. This seed fails; `qle sweep` shows how many do.
topology: ring:4
seed: 6
faults:
  - depolarize:p=0.02
