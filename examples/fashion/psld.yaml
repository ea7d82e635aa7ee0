# PSLD, from three pixels in ten.
#
#   posteriori simulate psld.yaml
#   posteriori run psld.yaml --out RESULT
truth: { file: /usr/share/datasets/fashion-mnist/t10k-images-idx3-ubyte.gz, slice: "0" }
observation: psld.npy
range: [0, 255]
operator: { kind: mask, random: { missing: 0.7 } }
noise: { kind: gaussian, sigma: 12 }
prior:
  kind: latent
  autoencoder: { encoder: models/encoder.onnx, decoder: models/decoder.onnx }
  model: models/latent-flow.onnx
solver: { kind: psld, levels: 50 }
