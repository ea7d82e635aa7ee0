# PGDM, from three pixels in ten.
#
#   posteriori simulate pgdm.yaml
#   posteriori run pgdm.yaml --out RESULT
truth: { file: /usr/share/datasets/fashion-mnist/t10k-images-idx3-ubyte.gz, slice: "0" }
observation: pgdm.npy
range: [0, 255]
operator: { kind: mask, random: { missing: 0.7 } }
noise: { kind: gaussian, sigma: 12 }
prior: { kind: denoiser, model: models/prior.onnx }
solver: { kind: pgdm, levels: 30 }
