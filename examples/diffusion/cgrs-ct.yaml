# CT from 12 views.
#
#   posteriori simulate cgrs-ct.yaml
#   posteriori run cgrs-ct.yaml --out RESULT
truth: chest.png
observation: cgrs-ct.npy
range: [0, 255]
operator: { kind: ct, angles: 12 }
noise: { kind: gaussian, sigma: 20 }
prior: { kind: denoiser }
solver: { kind: cgrs, levels: 200 }
