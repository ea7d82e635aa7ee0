# Sparse-view CT from raw readings: 24 views, with flat and dark correction and an axis off centre.
# Once it is simulated, try --set operator.axis=auto.
#
#   python3 phantoms.py
#   posteriori simulate ct.yaml
#   posteriori run ct.yaml --out RESULT
truth: phantoms/head-attenuation.npy
observation: phantoms/ct-measured.npy
range: [0, 0.04]
operator: { kind: ct, angles: 24, axis: 50.2, flat: 20000, dark: 100 }
noise: { kind: gaussian, sigma: 0.02 } # of the line integrals
prior: { kind: tv, weight: auto }
