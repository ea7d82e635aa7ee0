# Laser pulses until the first photon comes back: 40 on average at white.
#
#   python3 specimens.py
#   posteriori simulate first-photon.yaml
#   posteriori run first-photon.yaml --out RESULT
observation: cells-first-photon.npy
truth: cells.npy
noise: { kind: geometric, gain: 40 }
prior: { kind: tv, weight: auto }
