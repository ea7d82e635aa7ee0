# Audio compressed sensing (De Bortoli et al. 2021, section 4.2): 456 of a tune's 319,725 samples
# give its notes, among 2,900. SOUL sets the weight, and mean.npy is the mode at that weight.
#
#   python3 audio.py make        # prints the heuristic weight: compare with --set prior.weight=...
#   posteriori run audio.yaml --out RESULT
#   python3 audio.py score RESULT
observation: data/audio-samples.npy
operator: { kind: matrix, matrix: data/audio-matrix.npy, shape: [29, 100] } # slots by pitches
noise: { kind: gaussian, sigma: 0.015 }
prior: { kind: l1, weight: auto, smoothing: 4.0e-5 }
solver: { kind: soul, estimator: map }
estimation: { burnIn: 100, warmUp: 0, iterations: 1000, step: 6.9e-6, learningRate: 20 } # the paper's
