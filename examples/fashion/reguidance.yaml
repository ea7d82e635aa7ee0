# ReGuidance of DiffPIR's draw. To refine a file, give its name as the candidate.
#
#   posteriori simulate reguidance.yaml
#   posteriori run reguidance.yaml --out RESULT
truth: { file: /usr/share/datasets/fashion-mnist/t10k-images-idx3-ubyte.gz, slice: "0" }
observation: reguidance.npy
range: [0, 255]
operator: { kind: downsample, factor: 2, kernel: average }
noise: { kind: gaussian, sigma: 5 }
prior: { kind: denoiser, model: models/prior.onnx }
solver:
  kind: reguidance
  candidate: { kind: diffpir, levels: 30 }
