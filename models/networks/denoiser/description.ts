// What a network takes and returns. Every number here is in the network's own units.
import { z } from 'zod';
import { InputError } from '../../../numerics/failure.ts';
import { metadataOf, type OnnxModel, withMetadata } from '../onnx/model.ts';

/** The ONNX metadata key that holds a description, as JSON. */
export const DESCRIPTION_KEY: string = 'posteriori';
export const DESCRIPTION_VERSION: number = 1;

export const OUTPUTS = [
  'image',
  'noise',
  'residual',
  'score',
  'v',
  'velocity',
  'consistency',
] as const;
export const SCHEDULES = ['ve', 'vp', 'flow'] as const;

function interval(bound: z.ZodNumber): z.ZodTuple<[z.ZodNumber, z.ZodNumber], null> {
  return z.tuple([bound, bound]).refine(([low, high]) => low < high, 'expected [low, high]');
}

/** Every key may be left out: the graph, a convention or a trial denoising then supplies it. */
export const descriptionKeys = z
  .strictObject({
    convention: z
      .enum(['adm', 'diffusers', 'diffusers-flow'])
      .describe("A family's usual keys, which other keys override"),
    layout: z.enum(['channels-first', 'channels-last']).describe('The order of the axes'),
    channels: z.literal([1, 3]).describe('1 for a grey network, 3 for a colour one'),
    range: interval(z.number()).describe("The network's black and white"),
    multiple: z.int().min(1).max(256).describe('What its rows and columns must be a multiple of'),
    noiseInput: z
      .enum(['none', 'sigma', 'channel', 'time'])
      .describe('How it is told the noise: not at all, σ, σ as a last channel, or the time'),
    noiseRange: interval(z.number().nonnegative()).describe('The σ that it was trained on'),
    noiseLevel: z.number().positive().describe('The one σ of a network trained on no other'),
    output: z
      .enum(OUTPUTS)
      .describe('What it returns. noise is ε, or the residual σε if it has no noise input'),
    schedule: z
      .enum(SCHEDULES)
      .describe('Its input is x + σε (ve), √ᾱ x + √(1 − ᾱ) ε (vp) or t x + (1 − t) ε (flow)'),
    betas: z.enum(['linear', 'scaled-linear', 'cosine']).describe('The shape of a vp schedule'),
    betaRange: interval(z.number().positive().lt(1)).describe('The first and last β'),
    timesteps: z.int().min(2).max(100_000).describe('The steps of a vp schedule'),
    cleanAt: z.literal([0, 1]).describe('The time at which a flow reaches the clean image'),
    timeScale: z.number().positive().describe('What the time is multiplied by on its way in'),
  })
  .partial();

export type Description = z.output<typeof descriptionKeys>;

/** What a network of whole pictures, such as an encoder, may say of itself. */
export const pictureKeys = z
  .strictObject({
    range: descriptionKeys.shape.range.unwrap(),
    scale: z.number().positive(),
    shift: z.number(),
    deviation: z.number().positive(),
  })
  .partial();

export type PictureKeys = z.output<typeof pictureKeys>;

/** The text to store under `DESCRIPTION_KEY`, or in a sidecar file. */
export function formatDescription(description: Description | PictureKeys): string {
  const keys = z.union([descriptionKeys, pictureKeys]).parse(description);
  return JSON.stringify({ version: DESCRIPTION_VERSION, ...keys });
}

/** The model, with a description in its metadata. */
export function described(model: OnnxModel, description: Description | PictureKeys): OnnxModel {
  return withMetadata(model, { [DESCRIPTION_KEY]: formatDescription(description) });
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

const DIFFUSION: Description = { range: [-1, 1], output: 'noise', schedule: 'vp' };
const CONVENTIONS: Record<NonNullable<Description['convention']>, Description> = {
  adm: DIFFUSION,
  diffusers: DIFFUSION,
  'diffusers-flow': {
    range: [-1, 1],
    output: 'velocity',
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
