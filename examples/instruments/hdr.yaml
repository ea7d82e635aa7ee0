# A detector that doubles the contrast and saturates below 0.25 and above 0.75.
#
#   python3 phantoms.py
#   posteriori simulate hdr.yaml
#   posteriori run hdr.yaml --out RESULT
truth: phantoms/head.npy
observation: phantoms/hdr-measured.npy
operator: { kind: clip, contrast: 2 }
noise: { kind: gaussian, sigma: 0.02 }
prior: { kind: tv, weight: 10 }
