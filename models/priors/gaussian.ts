import { z } from 'zod';
import type { Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import type { Json } from '../../numerics/plain-data.ts';
import { Quadratic } from '../../numerics/quadratic.ts';
import { shapeOf, sizeOf, toPlanar } from '../../numerics/space.ts';
import { describeShape, sameShape } from '../../numerics/tensor.ts';
import { dot } from '../../numerics/vector.ts';
import type { FreeParameter } from '../free-parameter.ts';
import { ArrayOption, type Auto, arrayOption, positiveOrAuto } from '../options.ts';
import { exactDenoiser } from './exact-denoiser.ts';
import type { Prior, PriorContext, PriorDefinition } from './prior.ts';

const options = z.strictObject({
  kind: z.literal('gaussian'),
  mean: z
    .union([z.number(), z.literal('auto'), arrayOption], {
      error: 'expected a number, auto, a file name or a list',
    })
    .default(0)
    .describe('the mean: one number, a value for each pixel, or auto'),
  std: z
    .union(
      [
        positiveOrAuto,
        arrayOption.refine(
          ({ source }) => typeof source !== 'number',
          'expected a positive number',
        ),
      ],
      {
        error: 'expected a positive number, auto, a file name or a list',
      },
    )
    .default('auto')
    .describe('the standard deviation: one number, a value for each pixel, or auto'),
});

/** Outside this range a precision 1/std² leaves float32. */
const STD_RANGE: readonly [number, number] = [1e-18, 1e18];

function perPixel(option: ArrayOption, field: string, { space, arena }: PriorContext): Vector {
  const { shape, data } = option.tensor;
  const expected = shapeOf(space);
  if (!sameShape(shape, expected)) {
    throw new InputError(
      field,
      `${option.label} is ${describeShape(shape)}, and the unknown is ${describeShape(expected)}. ` +
        'Give an array of that shape, or one number.',
    );
  }
  if (!data.every(Number.isFinite)) {
    throw new InputError(field, `${option.label} holds NaN or infinity. Give finite values.`);
  }
  const values = arena.vector(data.length);
  toPlanar(data, space, values);
  return values;
}

function checkStd(std: number): void {
  const [least, most] = STD_RANGE;
  if (std < least || std > most) {
    throw new InputError(
      'prior.std',
      `${std} cannot be a standard deviation. Give positive values from ${least} to ` +
        `${most.toExponential()}.`,
    );
  }
}

function precisionOf(std: Auto<number> | ArrayOption, context: PriorContext): Vector {
  if (std instanceof ArrayOption) {
    const values = perPixel(std, 'prior.std', context);
    values.forEach((value, pixel) => {
      checkStd(value);
      values[pixel] = value ** -2;
    });
    return values;
  }
  if (std !== 'auto') {
    checkStd(std);
  }
  return context.arena.vector(sizeOf(context.space)).fill(1);
}

function levelOf(start: Vector | undefined): number {
  return start ? start.reduce((sum, value) => sum + value, 0) / start.length : 0;
}

/** One mean for every pixel, as an unknown. Its score is Σ(xᵢ − mean)/stdᵢ². */
function freeMean({ centre, precision }: Quadratic, weight: () => number): FreeParameter {
  const total = precision.reduce((sum, value) => sum + value, 0);
  return {
    key: 'mean',
    kind: 'location',
    first: [centre[0]],
    set: (values) => centre.fill(values[0]),
    information: () => weight() * total,
    score(x, out): void {
      out[0] = weight() * (dot(precision, x) - dot(precision, centre));
    },
  };
}

/**
 * Independent Gaussian pixels. With one standard deviation, θ = 1/std² and g = |x − mean|²/2, of
 * degree 2. With one for each pixel there is no weight.
 */
export const gaussian: PriorDefinition<typeof options> = {
  summary: 'Independent Gaussian pixels',
  options,
  offers: ['gradient', 'density', 'denoiser', 'vjp'],
  weights({ std }): Auto<number>[] {
    if (std instanceof ArrayOption) {
      return [];
    }
    return [std === 'auto' ? std : std ** -2];
  },
  unknowns: ({ mean }) => (mean === 'auto' ? ['mean'] : []),
  report(weights, { std }): Record<string, Json> {
    if (std instanceof ArrayOption) {
      return {};
    }
    return { std: std === 'auto' ? weights[0] ** -0.5 : std };
  },
  create({ mean, std }, context): Prior {
    const size = sizeOf(context.space);
    const centre =
      mean instanceof ArrayOption
        ? perPixel(mean, 'prior.mean', context)
        : context.arena.vector(size).fill(mean === 'auto' ? levelOf(context.start) : mean);
    const precision = precisionOf(std, context);
    const quadratic = new Quadratic(centre, precision);
    const least = precision.reduce((a, b) => Math.min(a, b));
    const greatest = precision.reduce((a, b) => Math.max(a, b));
    const hasWeight = !(std instanceof ArrayOption);
    const weights = new Float64Array(hasWeight ? 1 : 0);
    const weight = (): number => (hasWeight ? weights[0] : 1);
    const prior: Prior = {
      weights,
      isSmooth: true,
      parameters: mean === 'auto' ? [freeMean(quadratic, weight)] : [],
      // The widest pixel sets how far steps need to reach.
      variance: (): number => 1 / (weight() * least),
      lipschitz: (): number => weight() * greatest,
      addGradient: (x, _smoothing, out): void => quadratic.addGradient(x, weight(), out),
      energy: (x): number => weight() * quadratic.value(x),
      fromLatent(latent, out): void {
        for (let i = 0; i < size; i++) {
          out[i] = centre[i] + latent[i] / Math.sqrt(weight() * precision[i]);
        }
      },
      components: () => [
        { weight: 1, mean: centre, variances: precision.map((value) => 1 / (weight() * value)) },
      ],
      denoiser: exactDenoiser(size, {
        denoise(x, noiseLevel, out): void {
          const ratio = weight() * noiseLevel ** 2;
          for (let i = 0; i < size; i++) {
            out[i] = centre[i] + (x[i] - centre[i]) / (1 + ratio * precision[i]);
          }
        },
        vjp(_x, noiseLevel, cotangent, out): void {
          const ratio = weight() * noiseLevel ** 2;
          for (let i = 0; i < size; i++) {
            out[i] = cotangent[i] / (1 + ratio * precision[i]);
          }
        },
      }),
    };
    if (!hasWeight) {
      return prior;
    }
    return {
      ...prior,
      terms: {
        statedAs: { key: 'std', power: -2 },
        measure(x, _smoothing, out): void {
          out[0] = quadratic.value(x);
        },
        expect(out): void {
          out[0] = size / (2 * weights[0]);
        },
        guess: (x): number[] => [size / (2 * quadratic.value(x) || size)],
      },
    };
  },
};
