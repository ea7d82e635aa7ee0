# Deblurring. With --set solver.renoise=none it is ID-NRLG, which gives one estimate.
#
#   posteriori simulate nrlg.yaml
#   posteriori run nrlg.yaml --out RESULT
truth: leaves.png
observation: nrlg.npy
range: [0, 255]
operator: { kind: blur, kernel: { kind: gaussian, sigma: 1.5 }, boundary: periodic }
noise: { kind: gaussian, sigma: 5 }
prior: { kind: denoiser }
solver: { kind: nrlg }
