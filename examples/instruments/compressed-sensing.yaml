# A picture from 30% as many random projections as it has pixels.
#
#   python3 phantoms.py
#   posteriori simulate compressed-sensing.yaml
#   posteriori run compressed-sensing.yaml --out RESULT
truth: phantoms/head.npy
observation: phantoms/compressed-sensing-measured.npy
operator: { kind: compressed, shape: [96, 96], share: 0.3, seed: 1 }
noise: { kind: gaussian, sigma: 0.01 }
prior: { kind: tv, weight: auto }
