# A hierarchical VAE of Fashion-MNIST, with four levels at 7×7 and one at 14×14:
#   posteriori train examples/fashion/hvae.yaml --out out/hvae
data:
  pictures: /usr/share/datasets/fashion-mnist/train-images-idx3-ubyte.gz
  limit: 20000
  patch: 28
  holdOut: 0.02
  augment: { flips: false }
network: { kind: unet, channels: [32, 32] }
objective:
  { kind: hvae, levels: [1, 4], latentChannels: 4, decoderStd: 0.06, mean: 0.29, std: 0.35 }
steps: 2500
batch: 16
microBatch: 8
optimiser: { learningRate: 0.003, averaging: 0.99 }
