# An autoencoder from Fashion-MNIST, and its mirror images, to latents of 4×7×7:
#   posteriori train examples/fashion/autoencoder.yaml --out out/autoencoder
data:
  pictures: /usr/share/datasets/fashion-mnist/train-images-idx3-ubyte.gz
  limit: 20000
  patch: 28
  holdOut: 0.02
  augment: { flips: mirror }
network: { kind: unet, channels: [32, 48] }
objective:
  {
    kind: autoencoder,
    latentChannels: 4,
    decoderStd: 0.05,
    equivariant: true,
    mean: 0.29,
    std: 0.35,
  }
steps: 5000
batch: 16
microBatch: 8
optimiser: { learningRate: 0.003, averaging: 0.99 }
