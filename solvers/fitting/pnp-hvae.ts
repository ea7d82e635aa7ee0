// PnP-HVAE (Prost, Houdard, Almansa and Papadakis 2023). From the naive reconstruction, in turn:
//
//   encode and decode  u = HVAE(x, τ), with each level's latent drawn towards its prior by 1/τ² − 1
//   fit                x = argmin f(x) + |x − u|²/(2γ²), where γ is the decoder's deviation
//
// The sampling mode of the authors' code draws the latents and x instead: a Gibbs chain on the
// posterior, if τ = 1 and the encoder is exact. Each of our draws is the end of its own chain.
// With τ < 1 and several levels the fixed point is not the joint MAP, whatever Proposition 5 says.
import { z } from 'zod';
import type { Model } from '../../models/model.ts';
import type { Hierarchy } from '../../models/networks/hierarchical-vae.ts';
import { gaussian } from '../../models/priors/gaussian.ts';
import { InputError } from '../../numerics/failure.ts';
import { clip, combine, copy } from '../../numerics/vector.ts';
import { MOST_ITERATIONS } from '../diffusion/corrections/effort.ts';
import { map, rto } from '../diffusion/corrections/optimise.ts';
import { Setting } from '../diffusion/loop.ts';
import {
  checkBy,
  type DrawContext,
  type DrawDefinition,
  type Drawer,
  drawFamily,
  drawOptions,
  rowsOf,
} from '../draws/family.ts';
import type { Guarantee } from '../family.ts';

const USUAL_TEMPERATURE: number = 0.8;
const USUAL_ITERATIONS: number = 200;

const tau = z.number().min(0.001).max(1);

const options = z.strictObject({
  kind: z.literal('pnp-hvae'),
  temperature: z
    .union(
      [tau, z.array(tau).min(1), z.strictObject({ coarsest: tau, finest: tau }), z.literal('auto')],
      {
        error: 'expected a number from 0.001 to 1, a list of them, { coarsest, finest }, or auto',
      },
    )
    .default('auto')
    .describe(
      "τ, which scales each level's prior deviation: one, a list from the coarsest level, or a ramp " +
        `{ coarsest, finest }; auto is ${USUAL_TEMPERATURE}, or 1 with estimator: mean`,
    ),
  estimator: z
    .enum(['map', 'mean'])
    .default('map')
    .describe(
      'what mean.npy holds: one estimate of the mode (map), or the mean of draws that each end ' +
        'a chain of their own (mean)',
    ),
  iterations: z
    .int()
    .min(1)
    .max(MOST_ITERATIONS)
    .default(USUAL_ITERATIONS)
    .describe('the most rounds of an estimate, or the length of each chain'),
  tolerance: z
    .number()
    .min(0)
    .default(0.02)
    .describe(
      'an estimate has settled once no pixel moves by more than this share of prior.decoderStd',
    ),
  result: z
    .enum(['fitted', 'decoded'])
    .default('fitted')
    .describe(
      'the picture that is kept: as last fitted to the data, or as last decoded, which holds ' +
        'less of the noise',
    ),
  clip: z
    .boolean()
    .default(true)
    .describe(
      "keep the network's input and output within the range, or a bright pixel may run away",
    ),
  ...drawOptions(),
});

type Options = z.output<typeof options>;

function temperaturesOf({ temperature, estimator }: Options, levels: number): number[] {
  if (Array.isArray(temperature)) {
    if (temperature.length !== levels) {
      throw new InputError(
        'solver.temperature',
        `has ${temperature.length} values, and the model ${levels} levels. Give one for each, or one number.`,
      );
    }
    return temperature;
  }
  const usual = estimator === 'mean' ? 1 : USUAL_TEMPERATURE;
  const one = temperature === 'auto' ? usual : temperature;
  const { coarsest, finest } = typeof one === 'number' ? { coarsest: one, finest: one } : one;
  const stride = (finest - coarsest) / Math.max(1, levels - 1);
  return Array.from({ length: levels }, (_, level) => coarsest + level * stride);
}

function hierarchyOf({ estimator }: Options, { prior: { hierarchy } }: Model): Hierarchy {
  if (!hierarchy) {
    throw new Error('This prior has no hierarchy.');
  }
  if (estimator === 'mean' && hierarchy.noiseSize === 0) {
    throw new InputError(
      'solver.estimator',
      'mean draws latents, which needs a model with an input named noise. Export it so, or use map.',
    );
  }
  return hierarchy;
}

/** Given the latents, x has a white Gaussian prior. That is all that the data step knows of. */
function givenLatents(context: DrawContext, deviation: number): Setting {
  const { model, arena } = context;
  const white = { kind: 'gaussian', mean: 0, std: deviation } as const;
  const prior = gaussian.create(white, { space: model.operator.domain, arena });
  prior.weights[0] = deviation ** -2;
  return new Setting({ ...context, model: { ...model, prior } });
}

function create(given: Options, context: DrawContext): Drawer {
  const { model, count, arena } = context;
  const hierarchy = hierarchyOf(given, model);
  const { decoderStd } = hierarchy;
  const temperatures = temperaturesOf(given, hierarchy.levels);
  const lambda = temperatures.map((temperature) => temperature ** -2 - 1);
  const setting = givenLatents(context, decoderStd);
  const { batch } = setting;
  const isRandom = given.estimator === 'mean';
  if (isRandom && !model.likelihood.entries?.perturbed) {
    throw new InputError(
      'solver.estimator',
      'mean draws the observation afresh, which this noise cannot do. Use map.',
    );
  }
  const fit = isRandom ? rto(setting) : map(setting);
  const [position, decoded, before] = [0, 1, 2].map(() => arena.vector(count * model.size));
  const [mean, fitted] = [0, 1].map(() => batch.vector(model.size));
  const noise = isRandom ? arena.vector(count * hierarchy.noiseSize) : undefined;
  const [black, white] = (given.clip && context.spec?.range) || [-Infinity, Infinity];
  const progress = { iterations: 0, change: 0 };
  const isSettled = (): boolean =>
    !isRandom && progress.iterations > 0 && progress.change <= given.tolerance * decoderStd;
  return {
    state: { position, progress },
    steps: given.iterations,
    remedy: 'Lower solver.temperature.',
    start(): void {
      for (const row of rowsOf(position, count)) {
        copy(row, model.start);
      }
      Object.assign(progress, { iterations: 0, change: 0 });
    },
    step(random, index): void {
      if (isSettled()) {
        return;
      }
      if (noise) {
        random.normals(noise);
      }
      clip(before, position, black, white);
      hierarchy.reconstruct(before, lambda, decoded, noise);
      clip(decoded, decoded, black, white);
      batch.pack(decoded, mean);
      const step = { index, level: decoderStd, next: decoderStd, noisy: mean, random };
      fit({ mean, variance: decoderStd ** 2 }, step, fitted);
      copy(before, position);
      batch.unpack(fitted, position);
      combine(before, 1, before, -1, position);
      progress.iterations = index + 1;
      progress.change = before.reduce((most, change) => Math.max(most, Math.abs(change)), 0);
      if (given.result === 'decoded' && (isSettled() || index + 1 === given.iterations)) {
        copy(position, decoded);
      }
    },
    tuning: () => ({ settings: { temperatures, decoderStd }, warnings: [] }),
    conclude(): ReturnType<Required<Drawer>['conclude']> {
      const change = Number(progress.change.toPrecision(2));
      const unsettled = `The estimate still moved by ${change} a step. Raise solver.iterations, or lower solver.temperature.`;
      return { settings: { ...progress }, warnings: isSettled() ? [] : [unsettled] };
    },
  };
}

/** A tempered, short or decoded chain does not aim at the posterior of x. */
function guaranteeWith({ estimator, temperature, iterations, result }: Options): Guarantee {
  if (estimator === 'map') {
    return 'point';
  }
  const given = typeof temperature === 'object' ? Object.values(temperature) : [temperature];
  const isUntempered = given.every((value) => value === 1 || value === 'auto');
  const isSound = isUntempered && iterations >= USUAL_ITERATIONS && result === 'fitted';
  return isSound ? 'approximate' : 'heuristic';
}

export const pnpHvae: DrawDefinition<typeof options> = {
  summary: 'Encodes and decodes with a hierarchical VAE, and fits the data, in turn',
  options,
  family: drawFamily,
  guarantee: 'point',
  guaranteeWith,
  needs: ['hierarchy'],
  operatorNeeds: ['vjp'],
  create,
  check: checkBy(create),
};
