// MAP-GA (Gutha, Vinuesa and Azizpour 2025). The picture is x = C(z, σ), where C is a consistency model
// or the denoiser D. At each falling level σ, with ε the level at which C's pictures lie:
//
//   ascend    z ← z + λ·(∂C/∂z)ᵀ(Aᵀ(sigma²·I + ε²·AAᵀ)⁻¹(y − Ax) + (D(x, ε) − x)/ε²), several times
//   re-noise  z = C(z, σ) + √(σ′² − ε²)·ξ
//
// MAP-GA-PGDM ends that at the level of the data's noise, and PGDM goes on from there. We follow the
// published version, which has ε and not σ in the gradient, and read its D(z, σ) as D(x, σ). Their
// λ = sigma² + ε² is for ‖A‖ = 1, so we divide sigma by ‖A‖.
import { z } from 'zod';
import { batchedDenoiser } from '../../models/batched/denoiser.ts';
import type { Denoiser } from '../../models/priors/prior.ts';
import type { Vector } from '../../numerics/arena.ts';
import { mapDraws } from '../../numerics/batch/batch.ts';
import { InputError } from '../../numerics/failure.ts';
import { combine, copy, scale } from '../../numerics/vector.ts';
import { MOST_ITERATIONS, mostOf } from '../diffusion/corrections/effort.ts';
import { leastSquares } from '../diffusion/corrections/least-squares.ts';
import {
  around,
  type Estimate,
  tweedie,
  varianceOf,
  varianceOption,
} from '../diffusion/denoise.ts';
import { loopSolver, type Parts, type Setting } from '../diffusion/loop.ts';
import {
  boundOptions,
  boundsOf,
  levelsOption,
  MOST_LEVELS,
  powerGrid,
  scaleOptions,
} from '../diffusion/schedule.ts';
import { fromNoise } from '../diffusion/start.ts';
import { type DrawDefinition, drawOptions } from '../draws/family.ts';
import { pseudoinverseGuidance } from '../guided/pgdm.ts';

/** T and ε of the paper's networks, in spreads. */
const USUAL = { highest: 80, lowest: 0.002 } as const;
/** Where the noise is this many times ε, the solve differs from a plain gradient by under 1%. */
const PLAIN: number = 10;

function flagOption(description: string): z.ZodDefault<z.ZodType<Flag, Flag>> {
  return z
    .union([z.boolean(), z.literal('auto')], { error: 'expected true, false or auto' })
    .default('auto')
    .describe(description);
}

type Flag = boolean | 'auto';

const options = z.strictObject({
  kind: z.literal('map-ga'),
  through: z
    .enum(['auto', 'consistency', 'denoiser'])
    .default('auto')
    .describe(
      'the network that the ascent runs through: consistency or denoiser; auto is the first if ' +
        'the prior has one',
    ),
  priorTerm: flagOption(
    "climb the prior's density too; auto is true unless the prior is a network",
  ),
  pgdm: flagOption(
    "let PGDM take over at the level of the data's noise; auto is true without priorTerm",
  ),
  pgdmLevels: z
    .int()
    .min(1)
    .max(MOST_LEVELS)
    .default(20)
    .describe('how many further noise levels PGDM takes'),
  variance: varianceOption('gaussian'),
  iterations: z
    .int()
    .min(1)
    .max(MOST_ITERATIONS)
    .default(10)
    .describe('steps of gradient ascent at each level'),
  step: z
    .number()
    .positive()
    .default(1)
    .describe('the gradient step, as a multiple of noise.sigma²/‖A‖² + lastNoiseLevel²'),
  levels: levelsOption(20),
  ...boundOptions,
  ...scaleOptions,
  ...drawOptions(1),
});

type Options = z.output<typeof options>;

function generatorOf({ through }: Options, { model, scales }: Setting): Denoiser {
  const { consistency } = model.prior;
  if (through === 'consistency' && !consistency) {
    throw new InputError(
      'solver.through',
      'this prior has no consistency model. Set prior.kind to consistency, or use denoiser.',
    );
  }
  return (through !== 'denoiser' && consistency) || scales.denoiser;
}

/** The noise's level as it shows in the picture: sigma/‖A‖. */
function noiseLevelOf({ model }: Setting): number {
  return model.likelihood.curvature.greatest ** -0.5;
}

/** out = λ times the gradient of ln p(y | x), for the paper's λ. */
function dataStep(setting: Setting, lowest: number): (x: Vector, out: Vector) => void {
  const noise = noiseLevelOf(setting);
  if (noise > PLAIN * lowest || !setting.model.likelihood.quadratic) {
    return (x, out) => {
      setting.data().drift(x, out);
      scale(out, -(noise ** 2), out);
    };
  }
  const solve = leastSquares(setting, mostOf('auto'));
  const gain = 1 + (noise / lowest) ** 2;
  return (x, out) => {
    solve(x, lowest ** 2, out);
    combine(out, gain, out, -gain, x);
  };
}

/** out = (x − D(x, ε))/ε². An exact prior gives its own gradient, free of that difference's rounding. */
function priorGradient(setting: Setting, lowest: number, x: Vector, out: Vector): void {
  const { batch, model, scales } = setting;
  if (scales.denoiser.range) {
    setting.denoiser().denoise(x, lowest, out);
    combine(out, 1, x, -1, out);
    scale(out, lowest ** -2, out);
  } else {
    mapDraws(batch, (one, result) => model.prior.addGradient(one, 0, result.fill(0)), x, out);
  }
}

/** C(z, σ), after z has climbed from the step's x. */
function ascent(
  { iterations, step }: Options,
  { generator, lowest, hasPrior }: { generator: Denoiser; lowest: number; hasPrior: boolean },
  setting: Setting,
): Estimate {
  const { batch, model, scales } = setting;
  const prior = { ...model.prior, denoiser: generator, components: undefined };
  const map =
    generator === scales.denoiser
      ? setting.denoiser()
      : batchedDenoiser({ ...model, prior }, batch);
  const towardsData = dataStep(setting, lowest);
  const lambda = noiseLevelOf(setting) ** 2 + lowest ** 2;
  // Under heavy noise the paper's λ outruns the prior's curvature. A network's is not known.
  const isKnown = hasPrior && !scales.denoiser.range;
  const length = step * (isKnown ? Math.min(1, 0.5 / (lambda * model.prior.lipschitz(0))) : 1);
  const [latent, slope, spare] = [0, 1, 2].map(() => batch.vector(model.size));
  return ({ noisy, level }, x) => {
    copy(latent, noisy);
    for (let k = 0; k < iterations; k++) {
      map.denoise(latent, level, x);
      towardsData(x, slope);
      if (hasPrior) {
        priorGradient(setting, lowest, x, spare);
        combine(slope, 1, slope, -lambda, spare);
      }
      map.vjp(latent, level, slope, spare);
      combine(latent, 1, latent, length, spare);
    }
    map.denoise(latent, level, x);
  };
}

/** Which terms and stages run. A network's D(x, ε) − x is mostly error, so it goes without. */
function variantOf(
  given: Options,
  { model, scales }: Setting,
): { hasPrior: boolean; stopsAtNoise: boolean } {
  if (given.pgdm === true && given.priorTerm === true) {
    throw new InputError(
      'solver.priorTerm',
      'has no part in MAP-GA-PGDM. Remove it, or solver.pgdm.',
    );
  }
  if (given.pgdm === true && !model.likelihood.quadratic) {
    throw new InputError('solver.pgdm', 'needs a linear operator. Use auto.');
  }
  const hasPrior =
    given.priorTerm === 'auto' ? !scales.denoiser.range && given.pgdm !== true : given.priorTerm;
  return { hasPrior, stopsAtNoise: given.pgdm === 'auto' ? !hasPrior : given.pgdm };
}

function parts(given: Options, setting: Setting): Parts {
  const { model, scales } = setting;
  const generator = generatorOf(given, setting);
  const { least, greatest } = generator.levels;
  const [highest, lowest] = boundsOf(given, scales, {
    highest: Math.max(USUAL.highest * scales.spread, 10 * scales.reach),
    lowest: Math.max(least, Math.min(USUAL.lowest * scales.spread, scales.bottom)),
  });
  const { hasPrior, stopsAtNoise } = variantOf(given, setting);
  const floor = stopsAtNoise ? Math.max(lowest, scales.nearest(noiseLevelOf(setting))) : lowest;
  const wanted =
    typeof given.levels === 'number'
      ? powerGrid(Math.max(highest, floor), floor, given.levels + 1).slice(0, -1)
      : given.levels;
  const served = wanted.map((level) =>
    generator.nearest(Math.min(greatest, Math.max(least, floor, level))),
  );
  const climbing = [...new Set(served)];
  const hasPgdm = floor > lowest && model.likelihood.quadratic;
  const guided = hasPgdm
    ? [floor, ...powerGrid(floor, lowest, given.pgdmLevels + 1).slice(1, -1)]
    : [];
  const climb = ascent(given, { generator, lowest, hasPrior }, setting);
  const denoise = tweedie(setting);
  const guide = hasPgdm && pseudoinverseGuidance(setting, mostOf('auto'));
  const isClimbing = (index: number): boolean => index < climbing.length;
  return {
    levels: [...climbing, ...scales.served(guided)],
    start: fromNoise(setting),
    denoise: around(
      (step, out) => (isClimbing(step.index) ? climb : denoise)(step, out),
      varianceOf(given, setting),
      setting,
    ),
    correct: (belief, step, out) =>
      guide && !isClimbing(step.index) ? guide(belief, step, out) : copy(out, belief.mean),
    renoise: (_level, next, index) => ({
      corrected: 1,
      fresh: Math.sqrt(Math.max(0, next ** 2 - (isClimbing(index) ? floor : lowest) ** 2)),
    }),
    remedy: 'Lower solver.step, or set solver.priorTerm to false.',
  };
}

export const mapGa: DrawDefinition<typeof options> = loopSolver({
  summary: 'One estimate, by gradient ascent through a consistency model or a denoiser',
  options,
  guarantee: 'point',
  needs: ['denoiser', 'vjp'],
  operatorNeeds: ['vjp'],
  noiseNeeds: ['white'],
  parts,
});
