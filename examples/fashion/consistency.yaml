# A consistency model of Fashion-MNIST, distilled from prior.yaml's denoiser and started from it:
#   posteriori train examples/fashion/consistency.yaml --out out/consistency
data:
  pictures: /usr/share/datasets/fashion-mnist/train-images-idx3-ubyte.gz
  limit: 20000
  patch: 28
  holdOut: 0.02
  augment: { flips: false }
network: { kind: unet, channels: [32, 64] }
objective: { kind: consistency, prior: models/prior.onnx, levels: 6, mean: 0.29, std: 0.35 }
steps: 1000
batch: 16
microBatch: 8
optimiser: { learningRate: 0.0005, averaging: 0.99 }
