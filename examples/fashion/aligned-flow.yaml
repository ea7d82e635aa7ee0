# The flow of latent-flow.yaml, with its hidden tokens aligned to the features of features.yaml:
#   posteriori train examples/fashion/aligned-flow.yaml --out out/aligned-flow
data:
  pictures: /usr/share/datasets/fashion-mnist/train-images-idx3-ubyte.gz
  limit: 20000
  patch: 28
  holdOut: 0.02
  augment: { flips: false }
network: { kind: resnet, channels: 32, blocks: 4 }
objective:
  kind: latent-flow
  autoencoder: { encoder: models/encoder.onnx, decoder: models/decoder.onnx }
  alignment: { features: models/features.onnx, weight: 0.5, headWidth: 32 }
steps: 2500
batch: 32
microBatch: 16
optimiser: { learningRate: 0.004, averaging: 0.99 }
