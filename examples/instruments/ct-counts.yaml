# Low-dose CT, with the photon counts themselves as the observation.
#
#   python3 phantoms.py
#   posteriori simulate ct-counts.yaml
#   posteriori run ct-counts.yaml --out RESULT
truth: phantoms/head-attenuation.npy
observation: phantoms/ct-counts-measured.npy
range: [0, 0.04]
operator:
  kind: compose
  operators:
    - { kind: ct, angles: 48 }
    - { kind: attenuation, intensity: 2000 }
noise: { kind: poisson }
prior: { kind: tv, weight: auto }
