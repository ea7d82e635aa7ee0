// What makes two jobs the same. A hash will do within one release. Across releases, a job's stored
// keys are first read through today's schema, which fills in the options that were added since.
import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { flattenNested, type InputOption, tensorToData } from '../../models/options.ts';
import { InputError } from '../../numerics/failure.ts';
import type { Json } from '../../numerics/plain-data.ts';
import { isTensor } from '../../numerics/tensor.ts';
import { blobIdOf } from '../../storage/blob-folder.ts';
import { isBlobId } from '../../storage/blobs.ts';
import { arraysOf, computedPart, type PackedJob, specToJson } from './packed.ts';
import { isMapping } from './parse.ts';
import { isTraining, recipeOf } from './recipe.ts';
import { parseJob, samplesOf } from './spec.ts';

/** A job or recipe with every default filled in, and each array's hash in place of its name. */
export type Keys = { readonly [key: string]: Json };

/** Stored keys give an array's hash as its name. Only a default that was added since has numbers. */
export function storedHashOf({ source, label }: InputOption): string {
  if (typeof source === 'string' || isTensor(source)) {
    return label;
  }
  const { shape, values } = flattenNested(source, label);
  return blobIdOf(tensorToData({ shape, data: Float32Array.from(values) }));
}

function hashed(spec: object, arrays: PackedJob['arrays']): Keys {
  const ids = new Map(arraysOf(spec).map(([field, input]) => [input, arrays[field]]));
  return specToJson(spec, (input) => ids.get(input) ?? storedHashOf(input)) as Keys;
}

/** Equal for jobs that compute the same. File names do not count, nor `samples` where it extends. */
export function keysOf(job: PackedJob): Keys {
  const { arrays } = job;
  if (isTraining(job)) {
    const recipe = recipeOf(job.spec);
    const pictures = arrays.pictures ?? recipe.data.pictures;
    return { recipe: hashed({ ...recipe, data: { ...recipe.data, pictures } }, arrays) };
  }
  const spec = computedPart(parseJob(job.spec));
  const solver =
    samplesOf(spec) === undefined ? spec.solver : { ...spec.solver, samples: undefined };
  return hashed({ ...spec, solver }, arrays);
}

/** Keys that any release stored, as `restate` puts them today. Those that it refuses stay as they are. */
export function restated(
  stored: Keys,
  restate: (stored: Keys) => Keys = (spec) => keysOf({ spec, arrays: {} }),
): Keys {
  try {
    return restate(stored);
  } catch (error) {
    if (error instanceof InputError) {
      return stored;
    }
    throw error;
  }
}

/** Of the keys in alphabetical order, so that the order of a schema's options does not count. */
export function fingerprintOf(keys: Keys): string {
  const sorted = (_: string, value: unknown): unknown =>
    isMapping(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value;
  return createHash('sha256').update(JSON.stringify(keys, sorted)).digest('hex');
}

const LONGEST_VALUE: number = 40;

function shown(value: unknown): string | undefined {
  const text = value === undefined ? 'none' : JSON.stringify(value).replaceAll('"', '');
  return isBlobId(text) || text.length > LONGEST_VALUE ? undefined : text;
}

/** Each key that differs, in words such as `seed (0 then, 1 now)`. */
export function differences(then: unknown, now: unknown, path: readonly string[] = []): string[] {
  if (isMapping(then) && isMapping(now)) {
    // Parts of two kinds share no options, and a job shares none with a recipe.
    const decisive = ['kind', 'recipe'].find((key) => key in then !== key in now);
    const names = then.kind !== now.kind ? ['kind'] : Object.keys({ ...then, ...now });
    return (decisive ? [decisive] : names).flatMap((key) =>
      differences(then[key], now[key], [...path, key]),
    );
  }
  if (isDeepStrictEqual(then, now)) {
    return [];
  }
  const [before, after] = [then, now].map(shown);
  return [path.join('.') + (before && after ? ` (${before} then, ${after} now)` : '')];
}
