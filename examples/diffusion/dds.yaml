# CT from 12 views.
#
#   posteriori simulate dds.yaml
#   posteriori run dds.yaml --out RESULT
truth: chest.png
observation: dds.npy
range: [0, 255]
operator: { kind: ct, angles: 12 }
noise: { kind: gaussian, sigma: 20 }
prior: { kind: denoiser }
solver: { kind: dds }
