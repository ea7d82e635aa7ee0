# Latent DPS, under a blur.
#
#   posteriori simulate latent-dps.yaml
#   posteriori run latent-dps.yaml --out RESULT
truth: { file: /usr/share/datasets/fashion-mnist/t10k-images-idx3-ubyte.gz, slice: "0" }
observation: latent-dps.npy
range: [0, 255]
operator: { kind: blur, kernel: { kind: gaussian, sigma: 1.5 }, boundary: periodic }
noise: { kind: gaussian, sigma: 12 }
prior:
  kind: latent
  autoencoder: { encoder: models/encoder.onnx, decoder: models/decoder.onnx }
  model: models/latent-flow.onnx
solver: { kind: dps, levels: 50 }
