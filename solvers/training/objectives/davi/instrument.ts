import type { PartOptions } from '../../../../models/definition.ts';
import { noiseOf, operatorOf } from '../../../../models/model.ts';
import type { Range } from '../../../../models/networks/denoiser/units.ts';
import type { Noise, NoiseParameters } from '../../../../models/noise/noise.ts';
import { isLinear, type Operator } from '../../../../models/operators/operator.ts';
import type { Arena, Vector } from '../../../../numerics/arena.ts';
import { InputError } from '../../../../numerics/failure.ts';
import type { RandomStream } from '../../../../numerics/random.ts';
import { type Space, shapeOf, sizeOf } from '../../../../numerics/space.ts';
import { sameShape } from '../../../../numerics/tensor.ts';
import { combine, dot, remap } from '../../../../numerics/vector.ts';
import { liftOf } from '../../../amortised/lift.ts';

export interface InstrumentOptions {
  readonly operator: PartOptions;
  readonly noise: PartOptions & { readonly background?: number };
  readonly range: Range;
}

/** The Poisson term divides by y, which counts as at least this share of white. */
const FLOOR: number = 0.05;

/** The operator whose whole unknown, any margin included, is one example. */
function operatorOn(example: Space, options: PartOptions, arena: Arena): Operator {
  const create = (picture: Space): Operator =>
    operatorOf(options).create(options, { given: { picture }, arena });
  const first = create(example);
  const extent = example.extent.map((length, axis) => 2 * length - first.domain.extent[axis]);
  const operator = first.window && Math.min(...extent) > 0 ? create({ ...example, extent }) : first;
  if (!isLinear(operator) || !sameShape(shapeOf(operator.domain), shapeOf(example))) {
    throw new InputError(
      'operator',
      'DAVI needs a linear operator on real pictures of the size data.patch. Choose another.',
    );
  }
  return operator;
}

/** The job's operator and noise, for pictures that run from −1 to 1. Measurements keep its units. */
export class Instrument {
  readonly operator: Operator;
  readonly noiseParameters: NoiseParameters;
  /** Grey, and the distance from it to white. */
  readonly middle: number;
  readonly reach: number;
  private readonly noise: Noise;
  private readonly lift: (y: Vector, out: Vector) => void;
  private readonly picture: Vector;
  private readonly residual: Vector;
  private readonly weighted: Vector;

  constructor(
    private readonly options: InstrumentOptions,
    example: Space,
    arena: Arena,
  ) {
    const { operator, noise, range } = options;
    const definition = noiseOf(noise);
    try {
      this.operator = operatorOn(example, operator, arena);
      if (!['gaussian', 'poisson'].includes(noise.kind)) {
        throw new InputError(
          'noise.kind',
          'DAVI has no data term for it. Use gaussian or poisson.',
        );
      }
      this.noiseParameters = definition.resolve(noise);
    } catch (error) {
      throw error instanceof InputError
        ? new InputError(`objective.${error.field}`, error.problem)
        : error;
    }
    this.noise = definition.create(this.noiseParameters, noise);
    this.lift = liftOf(this.operator);
    this.reach = (range[1] - range[0]) / 2;
    this.middle = range[0] + this.reach;
    this.picture = arena.vector(sizeOf(example));
    this.residual = arena.vector(sizeOf(this.operator.range));
    this.weighted = arena.vector(this.residual.length);
  }

  /** Simulates y, and lifts it to a picture. */
  measure(x: Vector, random: RandomStream, y: Vector, lifted: Vector): void {
    this.predict(x, this.residual);
    this.noise.simulate(this.residual, random, y);
    this.operator.clearUnobserved?.(y);
    this.lift(y, lifted);
    remap(lifted, lifted, this.middle, 1 / this.reach, 0);
  }

  /**
   * The mean of (Hx − y)² over the measurement, or for Poisson noise the mean of (Hx − y)²/(2y)
   * with white at 1 (Eq. 37). `out` gets its gradient.
   */
  misfit(x: Vector, y: Vector, out: Vector): number {
    const { residual, weighted, reach } = this;
    const isPoisson = this.options.noise.kind === 'poisson';
    const { offset = 0 } = this.noiseParameters;
    const pedestal = offset + (this.options.noise.background ?? 0);
    this.predict(x, residual);
    combine(residual, 1 / reach, residual, -1 / reach, y);
    remap(residual, residual, -pedestal / reach, 1, 0);
    for (let i = 0; i < y.length; i++) {
      const weight = isPoisson ? 1 / (8 * Math.max((y[i] - offset) / (2 * reach), FLOOR)) : 1;
      weighted[i] = (2 * weight * residual[i]) / y.length;
    }
    this.operator.clearUnobserved?.(weighted);
    this.operator.adjoint(weighted, out);
    return dot(weighted, residual) / 2;
  }

  private predict(x: Vector, out: Vector): void {
    remap(this.picture, x, 0, this.reach, this.middle);
    this.operator.forward(this.picture, out);
  }
}
