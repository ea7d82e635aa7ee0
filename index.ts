// The library's public face. Every name here is a promise, which tests/compatibility holds us to.
export type { Calibration } from './io/calibration-file.ts';
export type { Summary } from './io/results.ts';
export { type CalibrateOptions, calibrate } from './library/calibrate.ts';
export { DetachedError } from './library/engine.ts';
export type { Job, Recipe } from './library/inputs.ts';
export { type Listing, list } from './library/list.ts';
export type { RunProgress } from './library/progress.ts';
export { type Run, type RunOptions, run, runDataset } from './library/run.ts';
export type { DatasetResult } from './library/run-dataset.ts';
export type { RunResult } from './library/run-job.ts';
export { type SimulateOptions, simulate } from './library/simulate.ts';
export { type TrainingResult, train } from './library/train.ts';
export { type ValidationResult, validate } from './library/validate.ts';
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
export type { PlanInput as ValidationPlan } from './scoring/plan.ts';
