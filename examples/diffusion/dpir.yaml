# Motion blur, in 27 calls of the network.
#
#   posteriori simulate dpir.yaml
#   posteriori run dpir.yaml --out RESULT
truth: leaves.png
observation: dpir.npy
range: [0, 255]
operator: { kind: blur, kernel: { kind: motion, length: 9, angle: 30 }, boundary: periodic }
noise: { kind: gaussian, sigma: 8 }
prior: { kind: denoiser }
solver: { kind: dpir, proximap: true }
