export type { Calibration } from './io/calibration-file.ts';
export type { Maps, Summary, TrainingSummary } from './io/results.ts';
export { type CalibrateOptions, calibrate } from './library/calibrate.ts';
export { type Listing, list } from './library/list.ts';
export type { RunProgress } from './library/progress.ts';
export {
  type Run,
  type RunOptions,
  run,
  runDataset,
  type Submitted,
  submit,
} from './library/run.ts';
export type { DatasetResult } from './library/run-dataset.ts';
export type { RunResult } from './library/run-job.ts';
export { type SimulateOptions, simulate } from './library/simulate.ts';
export { type TrainingResult, train } from './library/train.ts';
export { type ValidationResult, type ValidationSummary, validate } from './library/validate.ts';
export type { ValidationRow, ValidationTrial } from './library/validate-scores.ts';
export { CancelledError, DivergenceError, InputError } from './numerics/failure.ts';
export type { Tensor } from './numerics/tensor.ts';
export type {
  Plugin,
  PluginDensity,
  PluginInstrument,
  PluginMethod,
  PluginOperator,
  PluginPrior,
  PluginSolver,
} from './plugins/contract.ts';
export { loadPlugin } from './plugins/load.ts';
export type { JobInput as Job } from './schedulers/job/spec.ts';
export type { PlanInput as ValidationPlan } from './scoring/plan.ts';
export type { RecipeInput as Recipe } from './solvers/training/options.ts';
