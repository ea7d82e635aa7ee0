# Super-resolution by a factor of two.
#
#   posteriori simulate ddnm.yaml
#   posteriori run ddnm.yaml --out RESULT
truth: leaves.png
observation: ddnm.npy
range: [0, 255]
operator: { kind: downsample, factor: 2 }
noise: { kind: gaussian, sigma: 2 }
prior: { kind: denoiser }
solver: { kind: ddnm }
