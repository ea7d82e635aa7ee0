import { z } from 'zod';
import { InputError } from '../../numerics/failure.ts';
import {
  effectiveWeight,
  envelopeLipschitz,
  GeneralisedVariation,
} from '../../numerics/generalised-variation.ts';
import { planeOf, sizeOf } from '../../numerics/space.ts';
import { describeShape } from '../../numerics/tensor.ts';
import { countOrAuto, positiveOrAuto, smoothingOption } from '../options.ts';
import type { Prior, PriorDefinition } from './prior.ts';

const options = z.strictObject({
  kind: z.literal('tgv'),
  weight: z
    .union([z.literal('auto'), z.tuple([positiveOrAuto, positiveOrAuto])], {
      error: 'expected auto, or two weights such as [0.05, 0.08], each positive or auto',
    })
    .default('auto')
    .describe('two weights, on steps and on bends, each per unit of the data or auto'),
  smoothing: smoothingOption,
  iterations: countOrAuto(1, 10_000)
    .default('auto')
    .describe('the inner iterations for each gradient of the prior'),
});

/** A pixel's variance under the prior alone, times the effective weight squared. */
const UNIT_VARIANCE: number = 0.35;
/**
 * On noisy photographs this leaves 2 to 14% of error in the gradient, at any small λ, which moves
 * a denoising posterior's standard deviations by about 0.5%.
 */
const AUTO_ITERATIONS: number = 24;
/** Σ|Jw| settles later than the gradient, and its excess would drag the estimate of θ₂ down. */
const MEASURING_EFFORT: number = 4;
/** θ₂/θ₁ at first: the paper's estimate on a photograph. */
const FIRST_RATIO: number = 1.65;

/**
 * p(x) ∝ exp(−TGV(x)) in each channel (Pereyra, Vargas-Mieles and Zygalakis 2023, §5.3), without
 * their 10⁻¹⁰|x|², which no chain could feel. The inner solver stops well short of convergence, so
 * its gradient belongs to no energy, and the prior offers no density.
 */
export const tgv: PriorDefinition<typeof options> = {
  summary: 'Total generalised variation: smooth slopes with sharp edges',
  options,
  offers: ['gradient'],
  weights: ({ weight }) => (weight === 'auto' ? [weight, weight] : [...weight]),
  report: (weights) => ({ weight: [...weights] }),
  create({ iterations }, { space, arena }): Prior {
    const plane = planeOf(space, 'prior.kind');
    if (plane.rows * plane.columns < 3) {
      throw new InputError(
        'prior.kind',
        `tgv needs at least three pixels to see a bend, and the data is ${describeShape(space.extent)}. Use gaussian or l1.`,
      );
    }
    const variation = new GeneralisedVariation(plane, arena);
    const count = iterations === 'auto' ? AUTO_ITERATIONS : iterations;
    const weights = new Float64Array(2);
    return {
      weights,
      isSmooth: false,
      variance: () => UNIT_VARIANCE / effectiveWeight(weights) ** 2,
      lipschitz: (smoothing) => envelopeLipschitz(weights, smoothing, count),
      addGradient(x, smoothing, out): void {
        variation.addEnvelopeGradient(x, weights, smoothing, count, out);
      },
      terms: {
        measure(x, _smoothing, out): void {
          variation.measure(x, weights, MEASURING_EFFORT * count, out);
        },
        guess(x): number[] {
          // With no iterations the slope field is the first guess, which needs only the ratio.
          const terms = new Float64Array(2);
          variation.measure(x, Float64Array.of(1, FIRST_RATIO), 0, terms);
          const first = terms[0] > 0 ? sizeOf(space) / terms[0] : 1;
          return [first, FIRST_RATIO * first];
        },
      },
    };
  },
};
