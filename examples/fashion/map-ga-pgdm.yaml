# MAP-GA-PGDM, for noisy data.
#
#   posteriori simulate map-ga-pgdm.yaml
#   posteriori run map-ga-pgdm.yaml --out RESULT
truth: { file: /usr/share/datasets/fashion-mnist/t10k-images-idx3-ubyte.gz, slice: "0" }
observation: map-ga-pgdm.npy
range: [0, 255]
operator: { kind: blur, kernel: { kind: gaussian, sigma: 1.5 }, boundary: periodic }
noise: { kind: gaussian, sigma: 12 }
prior:
  kind: consistency
  model: models/consistency.onnx
  denoiser: { model: models/prior.onnx }
solver: { kind: map-ga, pgdm: true }
