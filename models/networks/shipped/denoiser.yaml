# The recipe of denoiser.onnx. README.md, beside it, credits the photographs.
#   apt-get install python3-skimage
#   posteriori train models/networks/shipped/denoiser.yaml --out out/denoiser
version: 1
seed: 29 # holds out chelsea.png
data:
  pictures: /usr/lib/python3/dist-packages/skimage/data/{astronaut.png,brick.png,cell.png,chelsea.png,coffee.png,grass.png,gravel.png,hubble_deep_field.jpg,retina.jpg,rocket.jpg,text.png}
  leaves: { count: 600, size: 160, share: 0.6 }
  patch: 64
  holdOut: 0.1
  augment: { flips: true, scales: [1, 0.7, 0.5, 0.35], contrast: 0.6 }
network: { kind: unet, channels: [32, 64, 80], blocks: 1 }
objective:
  {
    kind: denoiser,
    noiseRange: [0.002, 80],
    focus: [0.01, 0.3],
    focusShare: 0.65,
    bounds: [-0.1, 1.1],
  }
steps: 44000
batch: 8
microBatch: 4
optimiser:
  {
    learningRate: 0.0015,
    warmUpShare: 0.02,
    weightDecay: 0.02,
    maxGradientNorm: 1,
    averaging: 0.999,
  }
validation: { examples: 128, times: 20 }
