# MAP-GA through a consistency model, on data with next to no noise.
#
#   posteriori simulate map-ga.yaml
#   posteriori run map-ga.yaml --out RESULT
truth: { file: /usr/share/datasets/fashion-mnist/t10k-images-idx3-ubyte.gz, slice: "0" }
observation: map-ga.npy
range: [0, 255]
operator: { kind: mask, box: { rows: 12, columns: 12 } }
noise: { kind: gaussian, sigma: 0.1 }
prior:
  kind: consistency
  model: models/consistency.onnx
  denoiser: { model: models/prior.onnx }
solver: { kind: map-ga, priorTerm: true }
