# Features of 7×7 patches of Fashion-MNIST, for a flow to be aligned with:
#   posteriori train examples/fashion/features.yaml --out out/features
data:
  pictures: /usr/share/datasets/fashion-mnist/train-images-idx3-ubyte.gz
  limit: 20000
  patch: 28
  holdOut: 0.02
  augment: { flips: false }
network: { kind: unet, channels: [16, 32] }
objective: { kind: features, width: 32, mean: 0.29, std: 0.35 }
steps: 500
batch: 64
microBatch: 32
optimiser: { learningRate: 0.003, averaging: 0.99 }
