import { DivergenceError, InputError } from '../../numerics/failure.ts';
import type { PlainData } from '../../numerics/plain-data.ts';
import type { RandomStream } from '../../numerics/random.ts';
import type { ChainState } from '../solver.ts';
import { Ascent, type Unknown } from './ascent.ts';
import { Average, normOf } from './average.ts';
import type { EstimationOptions } from './options.ts';
import { Trace } from './trace.ts';

export interface Pace {
  /** The warm-up only has to get near, so it may take long and rough steps. */
  readonly isWarmUp: boolean;
  /** γₙ/γ₀ */
  readonly shrinkage: number;
}

/** A model p(x, y | θ), by its two gradients. Chains share it, and hold all their own state. */
export interface LatentModel<Chain extends ChainState> {
  readonly unknowns: readonly Unknown[];
  startChain(): Chain;
  /** One Langevin step along ∇ₓ log p(x | y, θ). */
  move(chain: Chain, random: RandomStream, pace: Pace): void;
  /** Straight after a move: out[k] = ∇ log p(x, y | θ) in unknown k. It is zero beforehand. */
  score(chain: Chain, random: RandomStream, pace: Pace, out: readonly Float64Array[]): void;
}

type State = {
  readonly theta: Float64Array;
  /** Updates so far. It counts up from below zero during the burn-in. */
  updates: number;
  /** Langevin steps so far, in each chain. */
  moves: number;
  /** Whether each unknown's last update ran into a bound. */
  readonly pinned: Uint8Array;
  readonly warmUp: PlainData;
  readonly main: PlainData;
  readonly trace: PlainData;
  /** The average when the stopping rule last looked, and how many looks running found it still. */
  readonly lastLook: Float64Array;
  calmLooks: number;
};

/** The stopping rule looks this many updates apart. One look can find no change by chance. */
const LOOK_EVERY: number = 100;
const CALM_LOOKS: number = 3;
const GREATEST_DRIFT: number = 0.03;

function checkKeys({ parameters }: EstimationOptions, unknowns: readonly Unknown[]): void {
  const keys = [...new Set(unknowns.map(({ key }) => key))];
  const stray = Object.keys(parameters).find((key) => !keys.includes(key));
  if (stray !== undefined) {
    throw new InputError(
      `estimation.parameters.${stray}`,
      `this job estimates ${keys.join(', ') || 'nothing'}. Remove it, or set that parameter to auto.`,
    );
  }
}

/**
 * SOUL (De Bortoli, Durmus, Pereyra and Vidal 2021, Algorithm 1) maximises log p(y | θ) − g(θ). By
 * Fisher's identity, ∇ log p(y | θ) is the posterior mean of ∇ log p(x, y | θ). For n = 1, 2, …
 *
 *     every chain takes mₙ Langevin steps from where it was         (advance)
 *     H = the mean of ∇ log p(x, y | θ) over those steps and chains
 *     θ ← the projection of θ + δₙ(H − ∇g(θ))                        (update)
 *
 * The estimate is the mean of the later iterates. The paper prints some of these signs wrongly.
 * Departures: there may be many chains, and `Ascent` scales δₙ and tames its first steps.
 */
export class Soul<Chain extends ChainState> {
  /** What every holder of chains keeps alike. */
  readonly state: State;
  readonly trace: Trace;
  /** The length of θ. */
  readonly size: number;
  private readonly ascents: readonly Ascent[];
  private readonly warmUp: Average;
  private readonly main: Average;
  /** Each unknown's part of θ. */
  private readonly values: readonly Float64Array[];
  private readonly scores: readonly Float64Array[];
  private readonly total: Float64Array;
  private readonly totals: readonly Float64Array[];

  constructor(
    private readonly model: LatentModel<Chain>,
    private readonly options: EstimationOptions,
  ) {
    const { unknowns } = model;
    const { warmUp, iterations, averageFrom } = options;
    checkKeys(options, unknowns);
    this.ascents = unknowns.map((unknown) => new Ascent(unknown, options));
    const theta = Float64Array.from(this.ascents.flatMap(({ first }) => first));
    this.size = theta.length;
    this.values = this.partsOf(theta);
    this.scores = this.partsOf(new Float64Array(this.size));
    this.total = new Float64Array(this.size);
    this.totals = this.partsOf(this.total);
    const skipped = averageFrom === 'auto' ? Math.ceil(iterations / 2) : averageFrom;
    this.warmUp = new Average(this.size, Math.ceil(warmUp / 3), warmUp);
    this.main = new Average(this.size, warmUp + skipped, warmUp + iterations);
    this.trace = new Trace(unknowns);
    this.trace.add(0, this.values);
    this.state = {
      theta,
      updates: -options.burnIn,
      moves: 0,
      pinned: new Uint8Array(unknowns.length),
      warmUp: this.warmUp.state,
      main: this.main.state,
      trace: this.trace.state,
      lastLook: new Float64Array(this.size).fill(Number.NaN),
      calmLooks: 0,
    };
    this.adopt();
  }

  /** Whether the stopping rule has been met. */
  get isSettled(): boolean {
    return this.state.calmLooks >= CALM_LOOKS;
  }

  /** Whether the coming update counts towards the estimate. */
  get isAveraging(): boolean {
    return this.main.covers(this.state.updates);
  }

  /** Gives θ to the model. Call it after restoring the state. */
  adopt(): void {
    for (const [k, { unknown }] of this.ascents.entries()) {
      unknown.set(this.values[k]);
    }
  }

  /** Moves one chain by a batch. out = its H, in units that float32 can hold. */
  advance(chain: Chain, random: RandomStream, out: Float32Array): void {
    const { model, scores, totals, state } = this;
    const { batch, pace } = this.plan();
    this.total.fill(0);
    for (let move = 1; move <= batch; move++) {
      random.seek(state.moves + move);
      model.move(chain, random, pace);
      for (const score of scores) {
        score.fill(0);
      }
      if (state.updates >= 0) {
        model.score(chain, random, pace, scores);
      }
      for (const [k, score] of scores.entries()) {
        const factor = this.ascents[k].metric(this.values[k][0]) / batch;
        for (let j = 0; j < score.length; j++) {
          totals[k][j] += factor * score[j];
        }
      }
    }
    out.set(this.total);
  }

  /** Moves θ, given the sum of what `advance` gave for each of `chains` chains. */
  update(sum: Float32Array, chains: number): void {
    const { state, options, total } = this;
    state.moves += this.plan().batch;
    const index = state.updates++;
    if (index < 0) {
      return;
    }
    if (!sum.every(Number.isFinite)) {
      throw new DivergenceError(
        `The score overflowed at update ${index + 1}. Lower estimation.step, or rescale the data.`,
      );
    }
    for (let j = 0; j < total.length; j++) {
      total[j] = sum[j] / chains;
    }
    const rate = (index + 2) ** -options.learningRateDecay;
    for (const [k, ascent] of this.ascents.entries()) {
      state.pinned[k] = Number(ascent.update(this.values[k], this.totals[k], rate));
    }
    this.adopt();
    this.warmUp.add(state.theta, index, 1);
    this.main.add(state.theta, index, options.averaging === 'weighted' ? rate : 1);
    this.trace.add(state.updates, this.values);
    if (options.tolerance > 0 && state.updates % LOOK_EVERY === 0) {
      this.look();
    }
  }

  /** Each unknown's average. */
  estimate(): Float64Array[] {
    return this.partsOf(this.main.mean());
  }

  warnings(): string[] {
    const phases = { warmUp: this.warmUp, iterations: this.main };
    const each = this.model.unknowns.flatMap(({ name, key }, k) => {
      if (this.state.pinned[k]) {
        const remedy = this.options.parameters[key]?.bounds
          ? `. Widen estimation.parameters.${key}.bounds, unless that is meant.`
          : ': the data does not fix it. Give a number.';
        return `The estimate of ${name} ran into its bound${remedy}`;
      }
      const drifts = Object.entries(phases).flatMap(([phase, average]) => {
        const percent = Math.round(100 * this.excessDrift(average, k));
        return percent > 0
          ? `The estimate of ${name} was still moving, by ${percent}%. Raise estimation.${phase}.`
          : [];
      });
      return drifts.slice(0, 1);
    });
    const unmet =
      'Estimation ended before it met estimation.tolerance. Raise estimation.iterations.';
    return this.options.tolerance > 0 && this.size > 0 && !this.isSettled ? [...each, unmet] : each;
  }

  private partsOf(whole: Float64Array): Float64Array[] {
    let end = 0;
    return this.ascents.map(({ first }) => {
      end += first.length;
      return whole.subarray(end - first.length, end);
    });
  }

  /** Batches grow and steps shrink from the end of the warm-up. */
  private plan(): { batch: number; pace: Pace } {
    const { warmUp, batch, batchGrowth, stepDecay } = this.options;
    const { updates } = this.state;
    const n = updates - warmUp + 1;
    return n < 1
      ? { batch: 1, pace: { isWarmUp: updates >= 0, shrinkage: 1 } }
      : {
          batch: Math.ceil(batch * n ** batchGrowth),
          pace: { isWarmUp: false, shrinkage: n ** -stepDecay },
        };
  }

  private look(): void {
    const { state } = this;
    const mean = this.main.mean();
    const means = this.partsOf(mean);
    const changes = this.partsOf(mean.map((value, j) => value - state.lastLook[j]));
    const isCalm =
      this.size > 0 &&
      changes.every((change, k) => normOf(change) <= this.options.tolerance * normOf(means[k]));
    state.calmLooks = isCalm ? state.calmLooks + 1 : 0;
    state.lastLook.set(mean);
  }

  /** Unknown k's relative drift over a phase, or 0 if a settled one could wander as far. */
  private excessDrift(average: Average, k: number): number {
    const unknown = this.model.unknowns[k];
    const size = normOf(this.partsOf(average.mean())[k]);
    const drift = normOf(this.partsOf(average.drift())[k]);
    const wander = (unknown.kind === 'scale' ? 4 * size : 1) / Math.sqrt(unknown.information());
    return drift > GREATEST_DRIFT * size + wander ? drift / size : 0;
  }
}
