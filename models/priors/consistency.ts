import { z } from 'zod';
import { InputError } from '../../numerics/failure.ts';
import { conventionOf } from '../networks/denoiser/convention.ts';
import { mergeDescriptions } from '../networks/denoiser/description.ts';
import { GraphCalls } from '../networks/denoiser/graph-calls.ts';
import { networkOption } from '../options.ts';
import { denoiser } from './denoiser.ts';
import type { Prior, PriorDefinition, Settlement } from './prior.ts';

const options = z.strictObject({
  kind: z.literal('consistency'),
  model: networkOption.describe('an ONNX file of a consistency model'),
  ...denoiser.options.omit({ kind: true, model: true, prediction: true, trial: true }).shape,
  denoiser: denoiser.options
    .omit({ kind: true })
    .describe('the plain denoiser beside it, with the keys of a denoiser prior'),
});

/** A denoiser prior's message, with the keys that they have here. */
function inside(text: string): string {
  return text.replace(/\bprior(?=\.\w|, or set|, to confirm)/g, 'prior.denoiser');
}

function inner<Result>(act: () => Result): Result {
  try {
    return act();
  } catch (error) {
    if (!(error instanceof InputError && /^prior\.(?!kind)/.test(error.field))) {
      throw error;
    }
    throw new InputError(inside(error.field), inside(error.problem));
  }
}

/** A consistency model (Song et al. 2023), with the denoiser that gives the same prior's score. */
export const consistency: PriorDefinition<typeof options> = {
  summary: 'A consistency model, with a plain denoiser beside it',
  options,
  offers: ['denoiser', 'vjp', 'consistency'],
  weights: () => [],
  report: () => ({}),
  /** A draw is no estimate of the picture, so no trial denoising can describe the model. */
  settle(given): Settlement {
    const { bytes, sidecar = {} } = given.model.value;
    const { stated, signature } = new GraphCalls(
      { model: bytes },
      mergeDescriptions(sidecar, given),
    );
    const { prediction, ...keys } = conventionOf(
      { ...stated, prediction: 'consistency' },
      signature,
    );
    if (!stated.convention && (stated.prediction ?? prediction) !== prediction) {
      throw new InputError(
        'prior.model',
        `describes its prediction as ${stated.prediction}. Give a consistency model, and this one as prior.denoiser.model.`,
      );
    }
    if (!stated.range || (keys.schedule === 've' && !stated.noiseRange)) {
      throw new InputError(
        stated.range ? 'prior.noiseRange' : 'prior.range',
        'is missing, and the model does not state it. Give both, such as range: [-1, 1] and noiseRange: [0.002, 80].',
      );
    }
    const plain = inner(() => denoiser.settle?.({ ...given.denoiser, kind: 'denoiser' }));
    return {
      keys: { ...keys, denoiser: { ...given.denoiser, ...plain?.keys } },
      notes: plain?.notes.map(inside) ?? [],
    };
  },
  create(given, context): Prior {
    const prior = inner(() => denoiser.create({ ...given.denoiser, kind: 'denoiser' }, context));
    if (!prior.denoiser?.isMean) {
      throw new InputError(
        'prior.denoiser.model',
        'is a consistency model. Give a plain denoiser.',
      );
    }
    const own = { ...given, kind: 'denoiser', prediction: 'consistency', trial: false } as const;
    return Object.assign(prior, { consistency: denoiser.create(own, context).denoiser });
  },
};
