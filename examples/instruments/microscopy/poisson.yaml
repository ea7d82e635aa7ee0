# Ten photons at white, and half a photon on the ground, behind a slight blur.
#
#   python3 specimens.py
#   posteriori simulate poisson.yaml
#   posteriori run poisson.yaml --out RESULT
observation: cells-poisson.npy
truth: cells.npy
operator: { kind: blur, kernel: { kind: gaussian, sigma: 1 } }
noise: { kind: poisson, gain: 0.1 }
prior: { kind: tv, weight: auto }
