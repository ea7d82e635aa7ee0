# Bayesian logistic regression (De Bortoli et al. 2021, section 4.1). The unknowns are the
# coefficients, and SOUL finds the mean of their prior. welds.csv is synthetic: its standardized
# columns have the coefficients 1.4, 0.6, 1.1, 0.8 and 1.1, whose mean is 1.
observation: { table: welds.csv, columns: verdict, positive: fail }
operator:
  kind: matrix
  matrix: { table: welds.csv, columns: porosity..spatter, standardize: true }
noise: { kind: logistic }
prior: { kind: gaussian, mean: auto, std: 2.236 } # a variance of 5
solver: { kind: soul } # uhmc adds error bars for the coefficients
estimation: { chains: 4 }
