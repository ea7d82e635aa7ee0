import { InputOption } from '../../models/options.ts';
import type { Json } from '../../numerics/plain-data.ts';
import type { BlobId, Blobs } from '../../storage/blobs.ts';
import { type JobSpec, parseJob } from './spec.ts';

export { tensorFromData, tensorToData } from '../../models/options.ts';

/**
 * A job as it is stored and sent. Its inputs are blobs, by field; the spec keeps only their labels,
 * for messages. It never holds the truth, so no solver can see it.
 */
export type PackedJob = {
  readonly spec: Json;
  readonly arrays: { readonly [field: string]: BlobId };
  /** The bytes of each array, by field. A coordinator fills them in, to match tasks to nodes. */
  readonly sizes?: { readonly [field: string]: number };
};

/** Every array and network in a parsed spec, by its field. */
export function arraysOf(value: unknown, field: string = ''): [string, InputOption][] {
  if (value instanceof InputOption) {
    return [[field, value]];
  }
  const children = typeof value === 'object' && value !== null ? Object.entries(value) : [];
  return children.flatMap(([key, child]) => arraysOf(child, field ? `${field}.${key}` : key));
}

/** The spec as plain JSON, with `replace` standing in for each array. */
export function specToJson(spec: object, replace: (array: InputOption) => Json): Json {
  function replacer(this: Record<string, unknown>, key: string, value: unknown): unknown {
    const original = this[key];
    return original instanceof InputOption ? replace(original) : value;
  }
  return JSON.parse(JSON.stringify(spec, replacer));
}

/** The truth, the formats and the calibration are the client's affair, and make no other job. */
export function computedPart(spec: JobSpec): JobSpec {
  return {
    ...spec,
    truth: undefined,
    output: { ...spec.output, calibration: undefined, formats: [] },
  };
}

export function packJob(bound: JobSpec, blobs: Pick<Blobs, 'save'>): PackedJob {
  const spec = computedPart(bound);
  const saved = arraysOf(spec).map(([field, array]) => [field, blobs.save(array.pack())]);
  return { spec: specToJson(spec, (array) => array.label), arrays: Object.fromEntries(saved) };
}

/** Binds each array and network of a parsed job or recipe to its blob. */
export function bindStored<Spec>(spec: Spec, arrays: PackedJob['arrays'], blobs: Blobs): Spec {
  for (const [field, input] of arraysOf(spec)) {
    input.unpack(blobs.load(arrays[field]), field);
  }
  return spec;
}

export function unpackJob({ spec, arrays }: PackedJob, blobs: Blobs): JobSpec {
  return bindStored(parseJob(spec), arrays, blobs);
}
