# A small denoiser, from generated pictures alone:
#   posteriori train examples/training/denoiser.yaml --out out/denoiser
# To learn from your own pictures as well, add --set data.pictures=/path/to/folder
version: 1
data:
  leaves: { count: 100, size: 96 }
  patch: 32
  augment: { contrast: 0.5 }
network: { kind: unet, channels: [32, 32] }
objective: { kind: denoiser, noiseRange: [0.01, 0.3], bounds: [-0.1, 1.1] } # white is 1
steps: 3000
optimiser: { learningRate: 0.002 }
