# A DAVI generator that undoes one blur on Fashion-MNIST:
#   posteriori train examples/fashion/davi-deblurring.yaml --out out/davi-deblurring
data:
  pictures: /usr/share/datasets/fashion-mnist/train-images-idx3-ubyte.gz
  limit: 20000
  patch: 28
  holdOut: 0.02
  augment: { flips: false }
objective:
  kind: davi
  prior: models/prior.onnx
  operator: { kind: blur, kernel: kernel.csv, boundary: periodic }
  noise: { kind: gaussian, sigma: 0.05 }
steps: 1500
batch: 16
microBatch: 8
optimiser: { learningRate: 0.001, averaging: 0.99 }
