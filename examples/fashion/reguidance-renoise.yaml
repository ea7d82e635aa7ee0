# ReGuidance with ReNoise inversion, and with no derivative of the network.
#
#   posteriori simulate reguidance-renoise.yaml
#   posteriori run reguidance-renoise.yaml --out RESULT
truth: { file: /usr/share/datasets/fashion-mnist/t10k-images-idx3-ubyte.gz, slice: "0" }
observation: reguidance-renoise.npy
range: [0, 255]
operator: { kind: mask, box: { rows: 12, columns: 12 } }
noise: { kind: gaussian, sigma: 5 }
prior: { kind: denoiser, model: models/prior.onnx }
solver:
  kind: reguidance
  candidate: { kind: dpir }
  inversionIterations: 2
  jacobian: false
