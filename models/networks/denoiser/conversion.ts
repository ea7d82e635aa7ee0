// The one place where every schedule and every meaning of an output becomes D(u, σ) = E[x | u],
// for u = x + σε in the network's units.
import { InputError } from '../../../numerics/failure.ts';
import type { Convention } from './convention.ts';
import type { Description } from './description.ts';

export interface Levels {
  readonly least: number;
  readonly greatest: number;
}

/** D(u, σ) = skip·u + gain·network(scale·u, condition) */
export interface Conversion {
  readonly scale: number;
  readonly condition: number;
  readonly skip: number;
  readonly gain: number;
}

/** A flow is used from t = 0.001 to 0.999. */
const FLOW_LEVELS: Levels = { least: 1 / 999, greatest: 999 };
const MOST_BETA: number = 0.999;
/** Forgives the rounding of a level that was converted between units, or came from a time. */
const SLACK: number = 1 + 1e-6;

/** Ho et al. (2020), Rombach et al. (2022), and Nichol and Dhariwal (2021). */
export function betasOf({
  betaSchedule,
  betaRange = [0, 0],
  timesteps = 0,
}: Description): number[] {
  const signal = (t: number): number => Math.cos(((t / timesteps + 0.008) / 1.008) * (Math.PI / 2));
  const power = betaSchedule === 'scaled-linear' ? 2 : 1;
  const [first, last] = betaRange.map((beta) => beta ** (1 / power));
  return Array.from({ length: timesteps }, (_, step) =>
    betaSchedule === 'cosine'
      ? 1 - (signal(step + 1) / signal(step)) ** 2
      : (first + ((last - first) * step) / (timesteps - 1)) ** power,
  );
}

/** log σ at each timestep, with σ² = (1 − ᾱ)/ᾱ. */
function logLevelsOf(convention: Convention): Float64Array {
  let logSignal = 0;
  return Float64Array.from(betasOf(convention), (beta) => {
    logSignal += Math.log1p(-Math.min(MOST_BETA, beta));
    return Math.log(Math.expm1(-logSignal)) / 2;
  });
}

export class Converter {
  /** The σ that the network was trained on. */
  readonly levels: Levels;
  private readonly logLevels: Float64Array;

  /** `isStepped` says that the network takes its time as an integer. */
  constructor(
    private readonly convention: Convention,
    private readonly isStepped: boolean,
  ) {
    this.logLevels = logLevelsOf(convention);
    const { noiseLevel, noiseRange, noiseInput, schedule } = convention;
    if (noiseInput === 'none' && !noiseLevel && !noiseRange) {
      throw new InputError(
        'prior.noiseLevel',
        'is missing, and the network has no input for it. Give the σ that it was trained on.',
      );
    }
    const [least, greatest] = noiseLevel ? [noiseLevel, noiseLevel] : (noiseRange ?? [0, Infinity]);
    const bounds = {
      ve: { least, greatest },
      vp: { least: this.levelAt(0), greatest: this.levelAt(this.logLevels.length - 1) },
      flow: FLOW_LEVELS,
    }[schedule];
    const within = (level: number): number =>
      Math.min(bounds.greatest, Math.max(bounds.least, level));
    this.levels = { least: within(least), greatest: within(greatest) };
  }

  /** The closest σ that the network can be told. */
  nearest(level: number): number {
    const within = Math.min(this.levels.greatest, Math.max(this.levels.least, level));
    const { schedule, noiseInput } = this.convention;
    return this.isStepped && schedule === 'vp' && noiseInput === 'time'
      ? this.levelAt(Math.round(this.timestepAt(within)))
      : within;
  }

  /** As `at` the nearest level, for a solver's σ, which `gain` takes to the network's units. */
  serve(noiseLevel: number, gain: number = 1): Conversion {
    const [least, greatest] = [this.levels.least / gain, this.levels.greatest / gain];
    if (!(noiseLevel * SLACK >= least && noiseLevel <= greatest * SLACK)) {
      throw new RangeError(`The denoiser serves ${least} to ${greatest}, not ${noiseLevel}.`);
    }
    return this.at(this.nearest(noiseLevel * gain));
  }

  /** The network sees a·x + b·ε, with a = scale and b = aσ. */
  at(level: number): Conversion {
    const { schedule, noiseInput, prediction, timeScale, cleanAt } = this.convention;
    const a = { ve: 1, vp: 1 / Math.hypot(1, level), flow: 1 / (1 + level) }[schedule];
    const b = a * level;
    let time = level;
    if (noiseInput === 'time' && schedule !== 've') {
      time = schedule === 'vp' ? this.timestepAt(level) : cleanAt === 1 ? a : b;
    }
    const [skip, gain] = {
      image: [0, 1],
      consistency: [0, 1],
      // A network that is never told σ cannot divide by it, so its noise is the residual.
      noise: [1, noiseInput === 'none' ? -1 : -level],
      residual: [1, -1],
      // The score of what the network sees is −ε/b.
      score: [1, b * level],
      // v = aε − bx
      v: [(a * a) / (a * a + b * b), -b / (a * a + b * b)],
      // x − ε where time runs towards the picture, and ε − x where it runs away.
      velocity: [a, cleanAt === 1 ? b : -b],
    }[prediction];
    return { scale: a, condition: timeScale * time, skip, gain };
  }

  private levelAt(step: number): number {
    return Math.exp(this.logLevels[step]);
  }

  /** Between steps, log σ is taken as linear. */
  private timestepAt(level: number): number {
    const { logLevels } = this;
    const wanted = Math.log(level);
    const found = logLevels.findIndex((logLevel) => logLevel >= wanted);
    const above = found < 0 ? logLevels.length - 1 : Math.max(1, found);
    return above - (logLevels[above] - wanted) / (logLevels[above] - logLevels[above - 1]);
  }
}
