# Sparse logistic regression with random effects (De Bortoli et al. 2021, section 4.3): 500 cases,
# 1,000 covariates of which 20 matter, and an effect for each of 5 sites. The unknowns are those
# effects. SOUL finds their spread, and the covariates' coefficients under a lasso penalty.
#
#   python3 random-effects.py make
#   posteriori run random-effects.yaml --out RESULT
#   python3 random-effects.py score RESULT
observation: { table: data/effects-cases.csv, columns: outcome }
operator:
  kind: matrix
  matrix: { table: data/effects-cases.csv, columns: site, indicators: true }
noise: { kind: logistic, covariates: data/effects-covariates.npy, coefficients: auto }
prior: { kind: gaussian, std: auto }
solver: { kind: soul }
estimation:
  warmUp: 0
  batch: 5
  parameters:
    coefficients: { lasso: 30, learningRate: 400 }
