// REPA as guidance ("Align & Invert: solving inverse problems with diffusion and flow-based models
// via representational alignment"). The host also climbs λ·Q, with
//
//   Q = Σₖ cos(cₖ, pₖ)        ∂Q/∂pₖ = (cₖ/|cₖ| − cos·pₖ/|pₖ|)/|pₖ|
//
// where pₖ is the network's projected token for a patch, and cₖ that patch's features in a stand-in
// for the clean picture. The features count as constants.
import { z } from 'zod';
import type { Model } from '../../models/model.ts';
import type { Alignment } from '../../models/networks/latent/alignment.ts';
import { countMeasured, measuredFlags } from '../../models/noise/entries.ts';
import type { Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { lazy } from '../../numerics/lazy.ts';
import { shapeOf } from '../../numerics/space.ts';
import { sameShape } from '../../numerics/tensor.ts';
import { combine, dot } from '../../numerics/vector.ts';
import type { Setting } from '../diffusion/loop.ts';
import { amountOption } from '../diffusion/schedule.ts';
import { type WrapperOption, wrapperOption } from '../diffusion/wrapper.ts';
import { rowsOf } from '../draws/family.ts';
import type { Term } from './host.ts';

/** λ, times the root of the number of steps. More gained nothing under a blur, and spoilt holes. */
const USUAL_PUSH: number = 0.1;
const LEAST_LENGTH: number = 1e-8;

const keys = z.strictObject({
  weight: amountOption("λ, the alignment's weight; auto follows the number of levels"),
  proxy: z
    .enum(['auto', 'observation', 'naive', 'moving'])
    .default('auto')
    .describe(
      "the stand-in: the observation, the naive reconstruction, or each step's own estimate " +
        '(moving); auto is the observation if it is a picture with no holes, else naive',
    ),
  patches: z
    .enum(['all', 'observed'])
    .default('all')
    .describe(
      'the patches that are aligned: all, or those of which a mask shows at least half (observed)',
    ),
});

export const repaOption: WrapperOption<typeof keys> = wrapperOption(
  keys,
  "turn the network's tokens towards the features of a stand-in picture",
  'proxy: naive',
);

/** out = factor·∂cos(c, p)/∂p. Gives the cosine. */
export function cosineSlope(c: Vector, p: Vector, factor: number, out: Vector): number {
  const fixed = Math.max(LEAST_LENGTH, Math.sqrt(dot(c, c)));
  const length = Math.max(LEAST_LENGTH, Math.sqrt(dot(p, p)));
  const cosine = dot(c, p) / (fixed * length);
  combine(out, factor / (fixed * length), c, (-factor * cosine) / length ** 2, p);
  return cosine;
}

/** The features of a black hole would darken it, and the patches around it see it too. */
function fixedProxy(proxy: z.output<typeof keys>['proxy'], model: Model): Vector {
  const { operator, likelihood, observation, start } = model;
  const isAlike = sameShape(shapeOf(operator.range), shapeOf(operator.domain));
  const isPicture = isAlike && !likelihood.start;
  const isWhole = countMeasured(model) === observation.length;
  const isWanted = proxy === 'observation' || (proxy === 'auto' && isWhole);
  return isPicture && isWanted ? observation : start;
}

/** 1 for each patch of which at least half was measured, and 0 for the rest. */
function observedPatches({ tokens }: Alignment, { model, arena }: Setting): number[] {
  const { domain, range } = model.operator;
  const [rows, columns] = domain.extent;
  const down = Math.round(Math.sqrt((tokens * rows) / columns));
  const across = tokens / down;
  if (!Number.isInteger(across) || !sameShape(shapeOf(range), shapeOf(domain))) {
    throw new InputError(
      'solver.repa.patches',
      'observed needs a mask of the picture, and tokens on a grid of its shape. Use all.',
    );
  }
  const balance = new Array<number>(tokens).fill(0);
  for (const [i, flag] of measuredFlags(model, arena).entries()) {
    const [row, column] = [Math.floor(i / columns) % rows, i % columns];
    const patch =
      Math.floor((row * down) / rows) * across + Math.floor((column * across) / columns);
    balance[patch] += flag - 0.5;
  }
  return balance.map((sum) => Number(sum >= 0));
}

export function repaOf(
  given: z.output<typeof keys> | false,
  steps: number,
  setting: Setting,
): Term | undefined {
  if (!given) {
    return undefined;
  }
  const { model, batch, arena } = setting;
  const alignment = model.prior.latent?.alignment;
  if (!alignment) {
    throw new InputError(
      'solver.repa',
      'needs a latent prior with prior.alignment, which names its feature encoder and its head.',
    );
  }
  const weight = given.weight === 'auto' ? USUAL_PUSH / Math.sqrt(steps) : given.weight;
  if (weight === 0) {
    return undefined;
  }
  const { tokens, width } = alignment;
  const shares = given.patches === 'all' ? undefined : observedPatches(alignment, setting);
  const isMoving = given.proxy === 'moving';
  const features = arena.vector((isMoving ? batch.count : 1) * tokens * width);
  const targets = rowsOf(features, features.length / width);
  const encodeOnce = lazy(() => {
    alignment.encode(fixedProxy(given.proxy, model), features);
    return features;
  });
  return {
    alignment,
    settings: { repaWeight: weight },
    loss({ picture, tokens: projected, onTokens }): void {
      if (isMoving) {
        alignment.encode(picture, features);
      } else {
        encodeOnce();
      }
      for (let k = 0, at = 0; at < projected.length; k++, at += width) {
        const [p, out] = [projected.subarray(at, at + width), onTokens.subarray(at, at + width)];
        cosineSlope(targets[k % targets.length], p, -weight * (shares?.[k % tokens] ?? 1), out);
      }
    },
  };
}
