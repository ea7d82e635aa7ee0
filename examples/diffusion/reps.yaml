# Seven pixels in ten are lost.
#
#   posteriori simulate reps.yaml
#   posteriori run reps.yaml --out RESULT
truth: leaves.png
observation: reps.npy
range: [0, 255]
operator: { kind: mask, random: { missing: 0.7 } }
noise: { kind: gaussian, sigma: 6 }
prior: { kind: denoiser }
solver: { kind: reps, legs: 30 }
