# SITCOM, under a blur.
#
#   posteriori simulate sitcom.yaml
#   posteriori run sitcom.yaml --out RESULT
truth: { file: /usr/share/datasets/fashion-mnist/t10k-images-idx3-ubyte.gz, slice: "0" }
observation: sitcom.npy
range: [0, 255]
operator: { kind: blur, kernel: { kind: gaussian, sigma: 1.5 }, boundary: periodic }
noise: { kind: gaussian, sigma: 12 }
prior: { kind: denoiser, model: models/prior.onnx }
solver: { kind: sitcom, levels: 10, iterations: 8, learningRate: 0.1 }
