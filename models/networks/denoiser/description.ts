// What a network takes and returns. Every number here is in the network's own units.
import { z } from 'zod';
import { InputError } from '../../../numerics/failure.ts';
import { rangeOption } from '../../options.ts';
import { metadataOf, type OnnxModel, withMetadata } from '../onnx/model.ts';

/** The ONNX metadata key that holds a description, as JSON. */
export const DESCRIPTION_KEY: string = 'posteriori';
const DESCRIPTION_VERSION: number = 1;

function interval(bound: z.ZodNumber): z.ZodTuple<[z.ZodNumber, z.ZodNumber], null> {
  return z.tuple([bound, bound]).refine(([low, high]) => low < high, 'expected [low, high]');
}

/** Every key may be left out: the graph, a convention or a trial denoising then supplies it. */
export const descriptionKeys = z
  .strictObject({
    convention: z
      .enum(['adm', 'diffusers', 'diffusers-flow'])
      .describe('a family of networks, whose usual keys are filled in'),
    layout: z.enum(['channels-first', 'channels-last']).describe("the order of the network's axes"),
    channels: z.literal([1, 3]).describe('1 for a grey network, 3 for a colour one'),
    range: rangeOption.describe("the network's own black and white"),
    multiple: z
      .int()
      .min(1)
      .max(256)
      .describe("what the network's rows and columns must be a multiple of"),
    noiseInput: z
      .enum(['none', 'sigma', 'channel', 'time'])
      .describe(
        'how the network is told the noise: not at all, σ, σ as a last channel, or the time',
      ),
    noiseRange: interval(z.number().nonnegative()).describe(
      'the least and greatest σ that the network was trained on, in its own units',
    ),
    noiseLevel: z
      .number()
      .positive()
      .describe('the one σ of a network trained on no other, in its own units'),
    prediction: z
      .enum(['image', 'noise', 'residual', 'score', 'v', 'velocity', 'consistency'])
      .describe(
        'what the network returns; noise is ε, or the residual σε if it has no noise input',
      ),
    schedule: z
      .enum(['ve', 'vp', 'flow'])
      .describe('the network sees x + σε (ve), √ᾱ x + √(1 − ᾱ) ε (vp) or t x + (1 − t) ε (flow)'),
    betaSchedule: z
      .enum(['linear', 'scaled-linear', 'cosine'])
      .describe('how β rises along a vp schedule'),
    betaRange: interval(z.number().positive().lt(1)).describe(
      'the first and last β of a vp schedule',
    ),
    timesteps: z.int().min(2).max(100_000).describe('how many steps a vp schedule has'),
    cleanAt: z.literal([0, 1]).describe('the time at which a flow reaches the clean image'),
    timeScale: z
      .number()
      .positive()
      .describe('what the time or σ is multiplied by on its way into the network'),
  })
  .partial();

export type Description = z.output<typeof descriptionKeys>;

/** What a network of whole pictures, such as an encoder, may say of itself. */
export const pictureKeys = z
  .strictObject({
    range: rangeOption,
    scale: z.number().positive(),
    shift: z.number(),
    decoderStd: z.number().positive(),
  })
  .partial();

export type PictureKeys = z.output<typeof pictureKeys>;

/** The model, with a description in its metadata. */
export function described(model: OnnxModel, description: Description | PictureKeys): OnnxModel {
  const keys = z.union([descriptionKeys, pictureKeys]).parse(description);
  const text = JSON.stringify({ version: DESCRIPTION_VERSION, ...keys });
  return withMetadata(model, { [DESCRIPTION_KEY]: text });
}

/** Checks a stored description. `place` says where it was found. */
export function parseDescription(stored: unknown, field: string, place: string): Description {
  return parseKeys(descriptionKeys, stored, field, place);
}

function parseKeys<Keys>(
  schema: z.ZodType<Keys>,
  stored: unknown,
  field: string,
  place: string,
): Keys {
  const versioned = z.looseObject({ version: z.int().min(1).default(1) }).safeParse(stored);
  if (!versioned.success) {
    throw new InputError(field, `${place} is no model description. Give it keys and values.`);
  }
  const { version, ...keys } = versioned.data;
  if (version > DESCRIPTION_VERSION) {
    throw new InputError(
      field,
      `${place} is a description of format ${version}, and this release reads up to ` +
        `${DESCRIPTION_VERSION}. Upgrade Posteriori.`,
    );
  }
  const parsed = schema.safeParse(keys);
  if (!parsed.success) {
    const [{ path, message }] = parsed.error.issues;
    throw new InputError(field, `${[place, ...path].join(', ')}: ${message}. Correct it.`);
  }
  return parsed.data;
}

/** The description in a model's metadata, if it has one. */
export function describedIn(model: OnnxModel, field: string): Description {
  return keysIn(descriptionKeys, model, field);
}

export function keysIn<Keys>(schema: z.ZodType<Keys>, model: OnnxModel, field: string): Keys {
  const text = metadataOf(model)[DESCRIPTION_KEY];
  const place = `its metadata key ${DESCRIPTION_KEY}`;
  let stored: unknown;
  try {
    stored = JSON.parse(text ?? '{}');
  } catch {
    throw new InputError(field, `${place} is not JSON. Correct it.`);
  }
  return parseKeys(schema, stored, field, place);
}

const DIFFUSION: Description = { range: [-1, 1], prediction: 'noise', schedule: 'vp' };
const CONVENTIONS: Record<NonNullable<Description['convention']>, Description> = {
  adm: DIFFUSION,
  diffusers: DIFFUSION,
  'diffusers-flow': {
    range: [-1, 1],
    prediction: 'velocity',
    schedule: 'flow',
    cleanAt: 0,
    timeScale: 1000,
  },
};

/** Later descriptions win. Keys that describe nothing, such as a job's others, are dropped. */
export function mergeDescriptions(...layers: readonly Description[]): Description {
  return layers.reduce<Description>((earlier, layer) => {
    const given = Object.entries(layer).filter(
      ([key, value]) => value !== undefined && Object.hasOwn(descriptionKeys.shape, key),
    );
    const { noiseLevel, noiseRange, ...others } = earlier;
    return {
      ...((layer.noiseLevel ?? layer.noiseRange) ? others : earlier),
      ...(layer.convention && CONVENTIONS[layer.convention]),
      ...Object.fromEntries(given),
    };
  }, {});
}
