# A picture from the magnitudes of its Fourier transform. Its half turn fits them as well, so the
# result may be upside down.
#
#   python3 phantoms.py
#   posteriori simulate phase-retrieval.yaml
#   posteriori run phase-retrieval.yaml --out RESULT
truth: phantoms/head-detail.npy
observation: phantoms/phase-retrieval-measured.npy
operator: { kind: phase, oversampling: 2 }
noise: { kind: gaussian, sigma: 0.005 }
prior: { kind: tv, weight: auto }
