// L-BFGS (Nocedal 1980) for every draw of a batch, projected on a floor. A round tries one point
// for each draw; a draw that rejects its point shortens its step while the others go on.
import type { Vector } from '../arena.ts';
import { kernels } from '../kernels.ts';
import { clip, combine, copy } from '../vector.ts';
import type { Batch } from './batch.ts';

/** A negative log density, so that its changes have a natural unit. */
export interface Objective {
  evaluate(x: Vector, gradient: Vector, energies: Float64Array): void;
  /** v ← about the inverse Hessian times v. */
  readonly precondition?: (v: Vector) => void;
  /** Without a preconditioner: a bound on the inverse Hessian, and on a coordinate's first move. */
  readonly variance: number;
  readonly reach: number;
}

const MEMORY: number = 6;
/** A draw stops after a step that promised less than this for each coordinate. */
const TOLERANCE = { plain: 1e-8, preconditioned: 1e-5 } as const;
const SUFFICIENT: number = 1e-4;
/** Energies are sums of float32 terms. Within this share of each other, slopes decide. */
const ROUNDING: number = 1e-5;
const SHORTEST: number = 1e-12;

interface Pair {
  readonly move: Vector;
  readonly change: Vector;
  /** 1/⟨move, change⟩, or 0 for a draw that has no pair here. */
  readonly inverse: Float64Array;
  readonly share: Float64Array;
}

const VECTORS = ['gradient', 'direction', 'trial', 'trialGradient', 'zeros'] as const;
const NUMBERS = [
  ...['energy', 'trialEnergy', 'promise', 'slope', 'bend', 'factors'],
  ...['lengths', 'scales', 'isTaken', 'isVoid'],
] as const;

function named<Name extends string, Value>(
  names: readonly Name[],
  make: () => Value,
): Record<Name, Value> {
  return Object.fromEntries(names.map((name) => [name, make()])) as Record<Name, Value>;
}

export class QuasiNewton {
  private readonly vectors: Record<(typeof VECTORS)[number], Vector>;
  private readonly numbers: Record<(typeof NUMBERS)[number], Float64Array>;
  private readonly pairs: Pair[];

  constructor(
    private readonly batch: Batch,
    private readonly size: number,
    private readonly floor: number = -Infinity,
  ) {
    this.vectors = named(VECTORS, () => batch.vector(size));
    this.numbers = named(NUMBERS, () => batch.numbers());
    this.pairs = Array.from({ length: MEMORY }, () => ({
      ...named(['move', 'change'], () => batch.vector(size)),
      ...named(['inverse', 'share'], () => batch.numbers()),
    }));
  }

  /** Moves x, which is at or above the floor, towards a minimum, in at most `rounds` evaluations. */
  minimise(objective: Objective, x: Vector, rounds: number): void {
    const { batch, floor } = this;
    const { gradient, direction, trial, trialGradient, zeros } = this.vectors;
    const { energy, trialEnergy, promise, slope, bend, factors } = this.numbers;
    const { lengths, isTaken, isVoid } = this.numbers;
    const tolerance = this.size * TOLERANCE[objective.precondition ? 'preconditioned' : 'plain'];
    objective.evaluate(x, gradient, energy);
    this.begin(objective, x);
    for (let round = 0, isOpen = true; round < rounds && isOpen; round++) {
      this.steer(objective, x, round);
      batch.dot(promise, gradient, direction);
      for (let j = 0; j < batch.count; j++) {
        factors[j] = -lengths[j];
      }
      batch.combine(trial, 1, x, factors, direction);
      if (floor > -Infinity) {
        clip(trial, trial, floor, Infinity);
      }
      objective.evaluate(trial, trialGradient, trialEnergy);
      const { move, change, inverse } = this.pairs[round % MEMORY];
      combine(move, 1, trial, -1, x);
      combine(change, 1, trialGradient, -1, gradient);
      this.keepFree(change, x);
      batch.dot(slope, gradient, move);
      batch.dot(bend, change, move);
      isOpen = this.judge(inverse, tolerance);
      batch.choose(x, isTaken, trial);
      batch.choose(gradient, isTaken, trialGradient);
      // A rejected point may have overflowed, and zero times that is not zero.
      batch.choose(move, isVoid, zeros);
      batch.choose(change, isVoid, zeros);
      if (!objective.precondition) {
        this.rescale(change);
      }
    }
  }

  private begin({ variance, reach }: Objective, x: Vector): void {
    const { gradient, direction } = this.vectors;
    const { lengths, scales } = this.numbers;
    copy(direction, gradient);
    this.keepFree(direction, x);
    this.batch.dot(scales, direction, direction);
    for (let j = 0; j < this.batch.count; j++) {
      scales[j] = Math.min(variance, reach * Math.sqrt(this.size / scales[j]));
      lengths[j] = 1;
    }
  }

  /** direction = the estimate of the inverse Hessian times the gradient, by the two loops. */
  private steer({ precondition }: Objective, x: Vector, round: number): void {
    const { batch, pairs } = this;
    const { gradient, direction } = this.vectors;
    const { factors, scales } = this.numbers;
    const oldest = Math.max(0, round - MEMORY);
    copy(direction, gradient);
    this.keepFree(direction, x);
    for (let k = round - 1; k >= oldest; k--) {
      const { move, change, inverse, share } = pairs[k % MEMORY];
      batch.dot(share, move, direction);
      for (let j = 0; j < batch.count; j++) {
        share[j] *= -inverse[j];
      }
      batch.combine(direction, 1, direction, share, change);
    }
    if (precondition) {
      precondition(direction);
    } else {
      batch.combine(direction, 0, direction, scales, direction);
    }
    for (let k = oldest; k < round; k++) {
      const { move, change, inverse, share } = pairs[k % MEMORY];
      batch.dot(factors, change, direction);
      for (let j = 0; j < batch.count; j++) {
        factors[j] = -share[j] - inverse[j] * factors[j];
      }
      batch.combine(direction, 1, direction, factors, move);
    }
    this.keepFree(direction, x);
  }

  /** Takes or rejects each draw's point. A length of 0 marks a draw that has stopped. */
  private judge(inverse: Float64Array, tolerance: number): boolean {
    const { energy, trialEnergy, promise, slope, bend, lengths, isTaken, isVoid } = this.numbers;
    let isOpen = false;
    for (let j = 0; j < this.batch.count; j++) {
      const rise = trialEnergy[j] - energy[j];
      const isLevel = rise <= ROUNDING * (Math.abs(energy[j]) + this.size);
      const falls = rise <= SUFFICIENT * slope[j] || (isLevel && bend[j] <= -1.8 * slope[j]);
      const isGood = lengths[j] > 0 && slope[j] < 0 && falls && Number.isFinite(bend[j]);
      const isConvex = isGood && bend[j] > -1e-6 * slope[j];
      isTaken[j] = Number(isGood);
      isVoid[j] = Number(!isConvex);
      inverse[j] = isConvex ? 1 / bend[j] : 0;
      if (isGood) {
        energy[j] = trialEnergy[j];
        lengths[j] = isConvex ? 1 : 2 * lengths[j];
      } else {
        // To the minimum of the parabola through both energies and the first slope.
        const share = -slope[j] / (2 * (rise - slope[j]));
        lengths[j] *= share > 0.02 ? Math.min(share, 0.5) : 0.02;
      }
      if (!(promise[j] > tolerance && lengths[j] > SHORTEST)) {
        lengths[j] = 0;
      }
      isOpen ||= lengths[j] > 0;
    }
    return isOpen;
  }

  private rescale(change: Vector): void {
    const { factors, scales, bend } = this.numbers;
    this.batch.dot(factors, change, change);
    for (let j = 0; j < this.batch.count; j++) {
      scales[j] = factors[j] > 0 && factors[j] < Infinity ? bend[j] / factors[j] : scales[j];
    }
  }

  private keepFree({ byteLength, byteOffset: v }: Vector, x: Vector): void {
    if (this.floor > -Infinity) {
      const gradient = this.vectors.gradient.byteOffset;
      kernels.keepFree(byteLength, v, v, x.byteOffset, gradient, this.floor);
    }
  }
}
