# PDSE where one pixel in ten is stuck. Only `simulate` reads the noise.
#
#   posteriori simulate pdse-impulses.yaml
#   posteriori run pdse-impulses.yaml --out RESULT
truth: { file: /usr/share/datasets/fashion-mnist/t10k-images-idx3-ubyte.gz, slice: "0" }
observation: pdse-impulses.npy
range: [0, 255]
operator: { kind: identity }
noise: { kind: salt-and-pepper, share: 0.1, range: [0, 255] }
prior: { kind: denoiser, model: models/prior.onnx }
solver: { kind: pdse, loss: absolute }
