import { z } from 'zod';
import type { Vector } from '../../numerics/arena.ts';
import { sizeOf } from '../../numerics/space.ts';
import { combine, copy, dot, scale } from '../../numerics/vector.ts';
import { arrayOption } from '../options.ts';
import { exactDenoiser } from './exact-denoiser.ts';
import { componentsOf } from './mixture-components.ts';
import { Gaussian } from './mixture-gaussian.ts';
import type { Prior, PriorDefinition } from './prior.ts';

const options = z.strictObject({
  kind: z.literal('mixture'),
  weights: z
    .union([z.literal('equal'), arrayOption], { error: 'expected equal, a file name or a list' })
    .default('equal')
    .describe('the K components’ weights, which are scaled to sum 1'),
  means: arrayOption.describe(
    'the K components’ means: K×d for d unknowns, or K arrays of the unknown’s shape',
  ),
  covariances: arrayOption.describe(
    'the K components’ covariances: K×d×d (full), K×d (diagonal) or K (one variance each)',
  ),
});

/** A component with less responsibility than this adds nothing that float32 can hold. */
const NEGLIGIBLE: number = 1e-20;

/** p(x) = Σₖ weightₖ·N(x; meanₖ, Σₖ), over the whole unknown. */
export const mixture: PriorDefinition<typeof options> = {
  summary: 'A mixture of Gaussians over the whole unknown',
  options,
  offers: ['gradient', 'density', 'denoiser', 'vjp'],
  weights: () => [],
  report: () => ({}),
  create(arrays, { space, arena }): Prior {
    const components = componentsOf(arrays, space);
    const scratch = arena.vector(sizeOf(space));
    const gaussians = components.map((component) => new Gaussian(component, scratch, arena));
    const responsibilities = new Float64Array(gaussians.length);
    const [meanGradient, deviation] = [0, 1].map(() => arena.vector(scratch.length));
    let narrowest = Infinity;
    let widest = 0;
    for (const { variances } of components) {
      narrowest = variances.reduce((a, b) => Math.min(a, b), narrowest);
      widest = variances.reduce((a, b) => Math.max(a, b), widest);
    }

    /** Also sets the responsibilities. */
    function energy(x: Vector, noiseLevel: number): number {
      let peak = -Infinity;
      for (let k = 0; k < gaussians.length; k++) {
        responsibilities[k] = gaussians[k].logDensity(x, noiseLevel);
        peak = Math.max(peak, responsibilities[k]);
      }
      let total = 0;
      for (let k = 0; k < gaussians.length; k++) {
        responsibilities[k] = Math.exp(responsibilities[k] - peak);
        total += responsibilities[k];
      }
      for (let k = 0; k < gaussians.length; k++) {
        responsibilities[k] /= total;
      }
      return -peak - Math.log(total);
    }

    /** out += factor × the gradient of the energy. */
    function addGradient(x: Vector, noiseLevel: number, factor: number, out: Vector): void {
      energy(x, noiseLevel);
      for (let k = 0; k < gaussians.length; k++) {
        if (responsibilities[k] >= NEGLIGIBLE) {
          gaussians[k].addGradient(factor * responsibilities[k], out);
        }
      }
    }

    /** out = (I − σ²H)v, with H the Hessian of the energy. */
    function vjp(x: Vector, noiseLevel: number, v: Vector, out: Vector): void {
      addGradient(x, noiseLevel, 1, meanGradient.fill(0));
      copy(out, v);
      for (let k = 0; k < gaussians.length; k++) {
        if (responsibilities[k] >= NEGLIGIBLE) {
          const share = noiseLevel ** 2 * responsibilities[k];
          gaussians[k].addPrecisionProduct(-share, v, out);
          scale(deviation, -1, meanGradient);
          gaussians[k].addGradient(1, deviation);
          combine(out, 1, out, share * dot(deviation, v), deviation);
        }
      }
    }

    return {
      weights: new Float64Array(0),
      isSmooth: true,
      variance: () => widest,
      // The Hessian is the responsibilities' mean of the precisions, less the covariance of the
      // components' gradients, so the largest precision bounds it above. Between modes it can be
      // far more negative, but only positive curvature makes a step unstable.
      lipschitz: () => 1 / narrowest,
      addGradient: (x, _smoothing, out): void => addGradient(x, 0, 1, out),
      energy: (x): number => energy(x, 0),
      components: () => components,
      denoiser: exactDenoiser(scratch.length, {
        // Tweedie's formula.
        denoise(x, noiseLevel, out): void {
          copy(out, x);
          addGradient(x, noiseLevel, -(noiseLevel ** 2), out);
        },
        vjp,
      }),
      draw(random, out): void {
        let left = random.uniform();
        let k = 0;
        while (k < gaussians.length - 1 && left > gaussians[k].weight) {
          left -= gaussians[k].weight;
          k++;
        }
        gaussians[k].draw(random, out);
      },
    };
  },
};
