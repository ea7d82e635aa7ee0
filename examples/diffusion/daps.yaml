# A detector that doubles the contrast and saturates.
#
#   posteriori simulate daps.yaml
#   posteriori run daps.yaml --out RESULT
truth: leaves.png
observation: daps.npy
range: [0, 255]
operator: { kind: clip, contrast: 2 }
noise: { kind: gaussian, sigma: 12 }
prior: { kind: denoiser }
solver: { kind: daps, levels: 50, iterations: 50, dataWeight: 8 }
