# PnP-HVAE's sampling mode, which gives error bars, under a blur.
#
#   posteriori simulate pnp-hvae-sampling.yaml
#   posteriori run pnp-hvae-sampling.yaml --out RESULT
truth: { file: /usr/share/datasets/fashion-mnist/t10k-images-idx3-ubyte.gz, slice: "0" }
observation: pnp-hvae-sampling.npy
range: [0, 255]
operator: { kind: blur, kernel: { kind: gaussian, sigma: 1.5 }, boundary: periodic }
noise: { kind: gaussian, sigma: 12 }
prior: { kind: hvae, model: models/hvae.onnx }
solver: { kind: pnp-hvae, estimator: mean }
