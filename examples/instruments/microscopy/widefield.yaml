# A z-stack from a camera with a baseline and read noise. Planes are twice as far apart as pixels.
#
#   python3 specimens.py
#   posteriori simulate widefield.yaml
#   posteriori run widefield.yaml --out RESULT
observation: stack-measured.npy
truth: stack.npy
range: [0, 400]
operator: { kind: blur, kernel: { kind: gaussian, sigma: [1.5, 1, 1] } }
noise: { kind: poisson-gaussian, gain: 2, offset: 100, sigma: 7 }
prior: { kind: tv, weight: auto, pixelSize: [0.2, 0.1, 0.1] }
