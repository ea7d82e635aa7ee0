# A hole, and half of the other pixels lost at random.
#
#   python3 phantoms.py
#   posteriori simulate inpainting.yaml
#   posteriori run inpainting.yaml --out RESULT
truth: phantoms/head.npy
observation: phantoms/inpainting-measured.npy
operator:
  kind: mask
  box: { top: 20, left: 60, rows: 14, columns: 20 }
  random: { missing: 0.5, seed: 1 }
noise: { kind: gaussian, sigma: 0.01 }
prior: { kind: tv, weight: auto }
