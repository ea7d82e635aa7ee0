# The sum of 10 binary frames, each with 2.5 photons at white.
#
#   python3 specimens.py
#   posteriori simulate spad.yaml
#   posteriori run spad.yaml --out RESULT
observation: cells-spad.npy
truth: cells.npy
noise: { kind: binomial, trials: 10, gain: 0.4 }
prior: { kind: tv, weight: auto }
