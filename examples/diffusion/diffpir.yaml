# Motion blur. Try --set solver.proximap=true for sharper draws.
#
#   posteriori simulate diffpir.yaml
#   posteriori run diffpir.yaml --out RESULT
truth: leaves.png
observation: diffpir.npy
range: [0, 255]
operator: { kind: blur, kernel: { kind: motion, length: 9, angle: 30 }, boundary: periodic }
noise: { kind: gaussian, sigma: 8 }
prior: { kind: denoiser }
solver: { kind: diffpir }
