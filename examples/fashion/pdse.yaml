# PDSE on a detector that saturates. The job states no noise level.
#
#   posteriori simulate pdse.yaml --set noise.sigma=12
#   posteriori run pdse.yaml --out RESULT
truth: { file: /usr/share/datasets/fashion-mnist/t10k-images-idx3-ubyte.gz, slice: "0" }
observation: pdse.npy
range: [0, 255]
operator: { kind: clip, contrast: 2 }
prior: { kind: denoiser, model: models/prior.onnx }
solver: { kind: pdse }
