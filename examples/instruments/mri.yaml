# Parallel MRI: eight coils, and one column of k-space in three. Without coils and mask, the run
# would take both from the observation.
#
#   python3 phantoms.py
#   posteriori simulate mri.yaml
#   posteriori run mri.yaml --out RESULT
truth: phantoms/head-complex.npy
observation: phantoms/mri-measured.npy
operator:
  kind: mri
  coils: 8
  mask: { kind: equispaced, acceleration: 3, centreShare: 0.15 }
noise: { kind: gaussian, sigma: 0.02 }
prior: { kind: tv, weight: auto } # or { kind: denoiser }
