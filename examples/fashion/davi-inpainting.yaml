# A DAVI generator that fills one box on Fashion-MNIST:
#   posteriori train examples/fashion/davi-inpainting.yaml --out out/davi-inpainting
data:
  pictures: /usr/share/datasets/fashion-mnist/train-images-idx3-ubyte.gz
  limit: 20000
  patch: 28
  holdOut: 0.02
  augment: { flips: false }
objective:
  kind: davi
  prior: models/prior.onnx
  operator: { kind: mask, box: { top: 8, left: 8, rows: 12, columns: 12 } }
  noise: { kind: gaussian, sigma: 0.05 }
steps: 1500
batch: 16
microBatch: 8
optimiser: { learningRate: 0.001, averaging: 0.99 }
