#   posteriori simulate examples/plugin/job.yaml --plugin examples/plugin/lab.ts
#   posteriori run examples/plugin/job.yaml --plugin examples/plugin/lab.ts --out out/plugin
observation: observed.npy
truth: ../diffusion/leaves.png
operator: { kind: lab.rolling-shutter, speed: 0.3 }
noise: { kind: gaussian, sigma: 15 }
prior: { kind: lab.smooth, step: 20 }
solver: { kind: lab.langevin, burnIn: 200, samples: 1000 }
