import { Arena, type Vector } from '../../numerics/arena.ts';
import { RandomStream } from '../../numerics/random.ts';
import { sizeOf } from '../../numerics/space.ts';
import { combine, dot, scale } from '../../numerics/vector.ts';
import type { Operator } from './operator.ts';

const TRIALS: number = 3;
/** Relative errors. Float32 rounding stays well below the first; kinks and curvature need the second. */
const LINEAR_TOLERANCE: number = 1e-3;
const DIFFERENCE_TOLERANCE: number = 3e-2;
/** Of x. A right VJP agrees with the finite difference at one of them at least. */
const NUDGES: readonly number[] = [1e-2, 1e-3, 1e-4];

function norm(x: Vector): number {
  return Math.sqrt(dot(x, x));
}

function shown(value: number): string {
  return value.toPrecision(4);
}

/** Random vectors, and an operator's results written over NaN, so that a skipped entry shows. */
class Probe {
  private readonly random: RandomStream;
  readonly unknowns: number;
  readonly measurements: number;

  constructor(
    readonly operator: Operator,
    shard: number,
    readonly arena: Arena,
  ) {
    this.random = new RandomStream({ seed: 0, purpose: 'operator check', shard }, arena);
    this.unknowns = sizeOf(operator.domain);
    this.measurements = sizeOf(operator.range);
  }

  noise(length: number): Vector {
    const out = this.arena.vector(length);
    this.random.normals(out);
    return out;
  }

  sum(x: Vector, factor: number, y: Vector): Vector {
    const out = this.arena.vector(x.length);
    combine(out, 1, x, factor, y);
    return out;
  }

  result(length: number, write: (out: Vector) => void): Vector {
    const out = this.arena.vector(length).fill(Number.NaN);
    write(out);
    return out;
  }

  apply(method: 'forward' | 'adjoint' | 'normal', input: Vector): Vector {
    const length = method === 'forward' ? this.measurements : this.unknowns;
    return this.result(length, (out) => this.operator[method](input, out));
  }

  /** A cotangent half along `image`, so that a wrong factor shows, and half random. */
  cotangentFor(image: Vector): Vector {
    const noise = this.noise(image.length);
    return this.sum(image, norm(image) / norm(noise) || 1, noise);
  }
}

function linearFault(probe: Probe): string | undefined {
  const { resolvent, spectrum } = probe.operator;
  const x = probe.noise(probe.unknowns);
  const image = probe.apply('forward', x);
  // What rounding is measured against, even if x falls nearly where A sees nothing.
  const gain = Math.sqrt(Number.isFinite(spectrum.greatest) ? spectrum.greatest : 0);
  for (const y of [probe.noise(image.length), image]) {
    const back = probe.apply('adjoint', y);
    const [left, right] = [dot(image, y), dot(x, back)];
    const usual = Math.abs(left) + norm(back) + 1e-2 * gain * norm(y);
    if (!(Math.abs(left - right) <= LINEAR_TOLERANCE * usual)) {
      return `adjoint is not the transpose of forward: ⟨Ax, y⟩ is ${shown(left)}, and ⟨x, Aᵀy⟩ is ${shown(right)}`;
    }
  }
  const twice = probe.apply('adjoint', image);
  const gap = norm(probe.sum(probe.apply('normal', x), -1, twice));
  if (!(gap <= LINEAR_TOLERANCE * (norm(twice) + 1e-2 * gain ** 2 * norm(x)))) {
    return `normal is not adjoint after forward: they differ by ${shown(gap / norm(twice))} of their size`;
  }
  let power = twice;
  let stretch = 0;
  for (let k = 0; k < 4 && norm(power) > 0; k++) {
    scale(power, 1 / norm(power), power);
    power = probe.apply('normal', power);
    stretch = norm(power);
  }
  if (!(stretch <= spectrum.greatest * (1 + LINEAR_TOLERANCE))) {
    return `spectrum.greatest is ${shown(spectrum.greatest)}, and ‖A‖² is at least ${shown(stretch)}`;
  }
  if (resolvent) {
    const shift = stretch / 4 || 1;
    const solved = probe.result(x.length, (out) => resolvent.solve(shift, x, out));
    const error = norm(probe.sum(probe.sum(probe.apply('normal', solved), shift, solved), -1, x));
    if (!(error <= LINEAR_TOLERANCE * norm(x))) {
      return `resolvent does not invert AᵀA + shift·I: it leaves ${shown(error / norm(x))} of the right-hand side`;
    }
  }
  return undefined;
}

function derivativeFault(probe: Probe, around: Vector | undefined): string | undefined {
  const { unknowns, operator } = probe;
  const noise = probe.noise(unknowns);
  // A start may lie on a kink, such as a clipping level.
  const x = around ? probe.sum(around, (0.05 * norm(around)) / norm(noise) || 1, noise) : noise;
  const direction = probe.noise(unknowns);
  let fault: string | undefined;
  for (const nudge of NUDGES) {
    const step = (nudge * norm(x)) / norm(direction);
    const [ahead, behind] = [step, -step].map((by) =>
      probe.apply('forward', probe.sum(x, by, direction)),
    );
    const change = probe.sum(ahead, -1, behind);
    const cotangent = probe.cotangentFor(change);
    const pulled = probe.result(unknowns, (out) => operator.vjp?.(x, cotangent, out));
    const [left, right] = [dot(change, cotangent) / (2 * step), dot(direction, pulled)];
    if (Math.abs(left - right) <= DIFFERENCE_TOLERANCE * (dot(change, change) / (2 * step))) {
      return undefined;
    }
    fault ??= `vjp is not the derivative of forward: it gives ${shown(right)} where a finite difference gives ${shown(left)}`;
  }
  return fault;
}

/**
 * Tries an operator on fixed random vectors, and says what is wrong with it, if anything is. A linear
 * one's adjoint, normal, spectrum and resolvent are checked. A nonlinear one's VJP is compared with
 * finite differences, near `around` if that is given. One that has only its forward map passes.
 */
export function operatorFault(operator: Operator, around?: Vector): string | undefined {
  for (let trial = 0; trial < TRIALS && !operator.isForwardOnly; trial++) {
    const fault = Arena.scoped((arena) => {
      const probe = new Probe(operator, trial, arena);
      return operator.vjp ? derivativeFault(probe, around) : linearFault(probe);
    });
    if (fault) {
      return fault;
    }
  }
  return undefined;
}
