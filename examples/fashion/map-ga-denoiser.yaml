# MAP-GA through a plain denoiser and without the prior term, on data with next to no noise.
#
#   posteriori simulate map-ga-denoiser.yaml
#   posteriori run map-ga-denoiser.yaml --out RESULT
truth: { file: /usr/share/datasets/fashion-mnist/t10k-images-idx3-ubyte.gz, slice: "0" }
observation: map-ga-denoiser.npy
range: [0, 255]
operator: { kind: downsample, factor: 2, kernel: average }
noise: { kind: gaussian, sigma: 0.1 }
prior: { kind: denoiser, model: models/prior.onnx }
solver: { kind: map-ga }
