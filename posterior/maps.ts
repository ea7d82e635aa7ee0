/** Per-pixel summaries of a posterior, laid out as the draws were. NaN marks an undefined value. */
export type PosteriorMaps = {
  mean: Float32Array;
  std: Float32Array;
  lower: Float32Array;
  upper: Float32Array;
  /** The Monte Carlo standard error of the mean. */
  mcse: Float32Array;
  rhat: Float32Array;
  ess: Float32Array;
};
