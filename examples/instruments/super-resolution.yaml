# Twice the resolution, from a picture that was shrunk with a bicubic filter.
#
#   python3 phantoms.py
#   posteriori simulate super-resolution.yaml
#   posteriori run super-resolution.yaml --out RESULT
truth: phantoms/head.npy
observation: phantoms/super-resolution-measured.npy
operator: { kind: downsample, factor: 2, kernel: bicubic }
noise: { kind: gaussian, sigma: 0.01 }
prior: { kind: tv, weight: auto }
