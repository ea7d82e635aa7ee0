# PDSE on an unknown blur. The kernel below is a first guess, and RESULT gets kernel.npy.
#
#   posteriori simulate pdse-blind.yaml --set 'operator.kernel={ kind: motion, length: 7, angle: 30 }'
#   posteriori run pdse-blind.yaml --out RESULT
truth: { file: /usr/share/datasets/fashion-mnist/t10k-images-idx3-ubyte.gz, slice: "0" }
observation: pdse-blind.npy
range: [0, 255]
operator: { kind: blur, kernel: { kind: gaussian, sigma: 1.5, size: 9 }, boundary: periodic }
noise: { kind: gaussian, sigma: 2.5 }
prior: { kind: denoiser, model: models/prior.onnx }
solver: { kind: pdse, blind: true, ales: { warmUp: 60 } }
