# About one photon in each pixel.
#
#   posteriori simulate prox-diffpir.yaml
#   posteriori run prox-diffpir.yaml --out RESULT
truth: leaves.png
observation: prox-diffpir.npy
range: [0, 255]
operator: { kind: identity }
noise: { kind: poisson, gain: 128 }
prior: { kind: denoiser }
solver: { kind: prox-diffpir, levels: 300, priorWeight: 0.7, freshness: 1 }
