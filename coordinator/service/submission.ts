import { status } from '@grpc/grpc-js';
import {
  ArrayOption,
  flattenNested,
  type InputOption,
  type NestedNumbers,
} from '../../models/options.ts';
import { InputError } from '../../numerics/failure.ts';
import type { Json } from '../../numerics/plain-data.ts';
import { isTensor } from '../../numerics/tensor.ts';
import { MAX_JSON_BYTES } from '../../proto/contract.ts';
import type { Input__Output } from '../../proto/generated/posteriori/v1/Input.ts';
import type { SubmitRequest__Output } from '../../proto/generated/posteriori/v1/SubmitRequest.ts';
import { Refusal } from '../../proto/refusal.ts';
import { arraysOf, computedPart, specToJson } from '../../schedulers/job/packed.ts';
import { isMapping } from '../../schedulers/job/parse.ts';
import { parseRecipe } from '../../schedulers/job/recipe.ts';
import { parseJob } from '../../schedulers/job/spec.ts';
import { type BlobId, isBlobId } from '../../storage/blobs.ts';
import { type Chunks, type Shelf, Tally } from '../../storage/shelf.ts';
import type { Submission } from '../jobs/intake.ts';
import { blobOfArray } from './plain-arrays.ts';

const LONGEST_GROUP: number = 1024;

/** An input's id, with its bytes if they came in the request. */
type Resolved = { readonly id: BlobId; readonly pieces?: Uint8Array[] };

/** The job's spec as it is stored, and where each of its arrays is said to come from. */
function parseSpec(json: string): { spec: Json; arrays: Map<string, InputOption> } {
  if (Buffer.byteLength(json) > MAX_JSON_BYTES) {
    throw new InputError(
      'job',
      'its JSON is past the limit of 256 KiB. Send long lists as inputs.',
    );
  }
  let value: unknown;
  try {
    value = JSON.parse(json);
  } catch (error) {
    throw new InputError('job', `is not JSON (${(error as Error).message}). Send a JSON object.`);
  }
  if (isMapping(value) && 'recipe' in value) {
    const recipe = parseRecipe(value.recipe);
    return {
      spec: specToJson({ recipe }, ({ label }) => label),
      arrays: new Map([['pictures', new ArrayOption('its pictures')], ...arraysOf(recipe)]),
    };
  }
  const written = parseJob(value);
  const spec = { ...computedPart(written), range: written.range ?? [0, 1] };
  return { spec: specToJson(spec, ({ label }) => label), arrays: new Map(arraysOf(spec)) };
}

async function collect(chunks: Chunks): Promise<Resolved> {
  const tally = new Tally();
  const pieces: Uint8Array[] = [];
  for await (const piece of tally.pass(chunks)) {
    pieces.push(piece);
  }
  return { id: tally.finish(), pieces };
}

function fromList(nested: NestedNumbers, field: string): Promise<Resolved> {
  const { shape, values } = flattenNested(nested, field);
  const data = new Uint8Array(Float32Array.from(values).buffer);
  return collect(blobOfArray(shape, [data], field));
}

async function fromInput({ array, blob, id }: Input__Output, field: string): Promise<Resolved> {
  if (array) {
    return collect(blobOfArray(array.shape, [array.data], field));
  }
  if (blob) {
    return collect([blob]);
  }
  if (!id || !isBlobId(id)) {
    throw new InputError(field, 'its input has no array, and no id from UploadArray. Give one.');
  }
  return { id };
}

async function store(shelf: Shelf, field: string, { id, pieces }: Resolved): Promise<number> {
  if (pieces) {
    await shelf.write(pieces, id);
    return pieces.reduce((sum, { length }) => sum + length, 0);
  }
  const size = await shelf.size(id);
  if (size === undefined) {
    throw new Refusal(
      status.NOT_FOUND,
      `${field}: the input ${id} is not stored. Upload it.`,
      field,
    );
  }
  return size;
}

/** Checks a request, and packs its job just as a local run would. */
export async function readSubmission(
  { jobJson, inputs, group, checkpointSeconds, device }: SubmitRequest__Output,
  shelf: Shelf,
): Promise<Submission> {
  if (group.length > LONGEST_GROUP) {
    throw new InputError('group', `is longer than ${LONGEST_GROUP} characters. Shorten it.`);
  }
  if (!(checkpointSeconds >= 0 && Number.isFinite(checkpointSeconds))) {
    throw new InputError('checkpoint_seconds', 'expected a positive number, or 0 for the default.');
  }
  if (device !== '' && device !== 'cpu' && device !== 'cuda') {
    throw new InputError('device', 'expected cpu or cuda, or nothing for any node.');
  }
  const { spec, arrays } = parseSpec(jobJson);
  const stray = Object.keys(inputs).find((field) => !arrays.has(field));
  if (stray !== undefined) {
    const fields = [...arrays.keys()].join(', ');
    throw new InputError('inputs', `the job has no array at "${stray}". Use one of: ${fields}.`);
  }
  const resolved: [string, Resolved][] = [];
  for (const [field, { source, label }] of arrays) {
    if (Object.hasOwn(inputs, field)) {
      resolved.push([field, await fromInput(inputs[field], field)]);
    } else if (typeof source === 'string' || isTensor(source)) {
      const remedy = `Send its values as inputs["${field}"].`;
      throw new InputError(field, `names ${label}, and a coordinator opens no files. ${remedy}`);
    } else {
      resolved.push([field, await fromList(source, field)]);
    }
  }
  return {
    job: {
      spec,
      arrays: Object.fromEntries(resolved.map(([field, { id }]) => [field, id])),
    },
    group,
    checkpointSeconds: checkpointSeconds || undefined,
    device: device || undefined,
    async storeInputs(): Promise<Record<string, number>> {
      const sizes = resolved.map(async ([field, input]) => [
        field,
        await store(shelf, field, input),
      ]);
      return Object.fromEntries(await Promise.all(sizes));
    },
  };
}
