# Deblurring. Its spread is too narrow. With --set solver.correct=rto it is too wide, and grainy.
#
#   posteriori simulate annealing.yaml
#   posteriori run annealing.yaml --out RESULT
truth: leaves.png
observation: annealing.npy
range: [0, 255]
operator: { kind: blur, kernel: { kind: gaussian, sigma: 1.5 }, boundary: periodic }
noise: { kind: gaussian, sigma: 5 }
prior: { kind: denoiser }
solver: { kind: annealing, levels: 100 }
