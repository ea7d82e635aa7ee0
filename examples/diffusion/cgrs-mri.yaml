# MRI with four coils and a quarter of the columns, by Fast CGRS.
#
#   posteriori simulate cgrs-mri.yaml
#   posteriori run cgrs-mri.yaml --out RESULT
truth: chest.png
observation: cgrs-mri.npy
range: [0, 255]
operator: { kind: mri, coils: 4, mask: { kind: equispaced, acceleration: 4, centreShare: 0.12 } }
noise: { kind: gaussian, sigma: 2 }
prior: { kind: denoiser }
solver: { kind: cgrs, start: least-squares, tail: 150 }
