# A blurred picture of about five photons in each pixel.
#
#   posteriori simulate prox-diffpir-blur.yaml
#   posteriori run prox-diffpir-blur.yaml --out RESULT
truth: leaves.png
observation: prox-diffpir-blur.npy
range: [0, 255]
operator: { kind: blur, kernel: { kind: gaussian, sigma: 1.5 }, boundary: periodic }
noise: { kind: poisson, gain: 25 }
prior: { kind: denoiser }
solver: { kind: prox-diffpir, freshness: 0.9 }
