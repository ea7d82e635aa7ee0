# Half of the pixels are lost, and the rest are noisy.
#
#   posteriori simulate flower.yaml
#   posteriori run flower.yaml --out RESULT
truth: leaves.png
observation: flower.npy
range: [0, 255]
operator: { kind: mask, random: { missing: 0.5 } }
noise: { kind: gaussian, sigma: 15 }
prior: { kind: denoiser }
solver: { kind: flower }
