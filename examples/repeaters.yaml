# Algorithm II across 1,270 km, with a quantum repeater every 50 km.
#   qle run examples/repeaters.yaml
#   qle run examples/repeaters.yaml --dashboard
topology:
  - {from: Amsterdam, to: Paris, km: 430}
  - {from: Paris, to: Frankfurt, km: 480}
  - {from: Frankfurt, to: Amsterdam, km: 360}
algorithm: quantum-2
faults:
  - teleport:spacing=50,modes=10,efficiency=0.5,fidelity=0.9999
