# DPS with the stabilised Poisson likelihood, at six photons for white.
#
#   posteriori simulate dps-counts.yaml
#   posteriori run dps-counts.yaml --out RESULT
truth: { file: /usr/share/datasets/fashion-mnist/t10k-images-idx3-ubyte.gz, slice: "0" }
observation: dps-counts.npy
range: [0, 255]
noise: { kind: poisson, gain: 40 }
prior: { kind: denoiser, model: models/prior.onnx }
solver: { kind: dps, levels: 50 }
