# A diffusion prior for Fashion-MNIST (Xiao, Rasul and Vollgraf 2017), from Debian's dataset-fashion-mnist:
#   posteriori train examples/fashion/prior.yaml --out out/prior
data:
  pictures: /usr/share/datasets/fashion-mnist/train-images-idx3-ubyte.gz
  limit: 20000
  patch: 28
  holdOut: 0.02
  augment: { flips: false }
network: { kind: unet, channels: [32, 64] }
objective: { kind: denoiser, focus: [0.03, 2], focusShare: 0.75, mean: 0.29, std: 0.35 }
steps: 6000
batch: 32
microBatch: 16
optimiser: { learningRate: 0.002 }
