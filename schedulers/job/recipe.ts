import { definitionOf } from '../../models/definition.ts';
import type { ArchitectureDefinition } from '../../models/networks/architectures/architecture.ts';
import { architectures } from '../../models/networks/architectures/list.ts';
import type { PictureSet } from '../../models/pictures/picture-set.ts';
import { InputError } from '../../numerics/failure.ts';
import { MAX_VALUES } from '../../numerics/limits.ts';
import { refuseNewer } from '../../numerics/newer-version.ts';
import type { Json } from '../../numerics/plain-data.ts';
import { objectives } from '../../solvers/training/objectives/list.ts';
import type { ObjectiveDefinition } from '../../solvers/training/objectives/objective.ts';
import { type Recipe, recipeSchema, shardCount } from '../../solvers/training/options.ts';
import type { Blobs } from '../../storage/blobs.ts';
import type { Needs } from '../task.ts';
import { arraysOf, bindStored, type PackedJob, specToJson } from './packed.ts';
import { isMapping, JOB_VERSION, parseOptions, withKinds } from './parse.ts';

/** Parts whose options may be given without a kind. */
export const DEFAULT_KINDS: Readonly<Record<string, string>> = {
  network: 'unet',
  objective: 'denoiser',
};
const MOST_WEIGHTS: number = 2 ** 26;
/** In one micro-batch, all of whose activations are kept for the backward pass. */
const MOST_PIXELS: number = 2 ** 22;

function checkData({ data: { pictures, leaves, patch, channels }, microBatch }: Recipe): void {
  if (!pictures && !leaves) {
    throw new InputError('data', 'names nothing to learn from. Give pictures, leaves or both.');
  }
  if (leaves && leaves.size < patch) {
    throw new InputError('data.leaves.size', `is less than data.patch. Use at least ${patch}.`);
  }
  if (leaves && leaves.count * leaves.size ** 2 * channels > MAX_VALUES) {
    const most = Math.floor(MAX_VALUES / (leaves.size ** 2 * channels));
    throw new InputError('data.leaves.count', `is too many of this size. Use at most ${most}.`);
  }
  if (microBatch * patch ** 2 > MOST_PIXELS) {
    const most = Math.floor(MOST_PIXELS / patch ** 2);
    throw new InputError('microBatch', `is too many patches of this size. Use at most ${most}.`);
  }
}

function copiesOf({ objective }: Recipe): number | undefined {
  return definitionOf<ObjectiveDefinition>(objectives, objective).copiesNetworks;
}

function weightCount({ network, data, objective }: Recipe): number {
  const { size } = definitionOf<ArchitectureDefinition>(architectures, network);
  const { addedWeights } = definitionOf<ObjectiveDefinition>(objectives, objective);
  return size(network, data.channels) + (addedWeights?.(objective, network) ?? 0);
}

function checkNetwork(recipe: Recipe): void {
  const { network, data } = recipe;
  const architecture = definitionOf<ArchitectureDefinition>(architectures, network);
  const multiple = architecture.multiple(network);
  if (data.patch % multiple !== 0) {
    const fit = Math.max(1, Math.floor(data.patch / multiple)) * multiple;
    throw new InputError(
      'data.patch',
      `this network needs a multiple of ${multiple}. Use ${fit}, or a network with fewer levels.`,
    );
  }
  const size = weightCount(recipe);
  if (size > MOST_WEIGHTS) {
    throw new InputError('network', `has over ${MOST_WEIGHTS} weights. Use fewer channels.`);
  }
  // Every micro-batch's gradient is held until the barrier.
  if (size * shardCount(recipe) > 4 * MOST_WEIGHTS) {
    throw new InputError('microBatch', 'cuts the batch into too many gradients to hold. Raise it.');
  }
}

/** Checks everything that can be checked without reading a file. */
export function parseRecipe(value: unknown): Recipe {
  if (!isMapping(value)) {
    throw new InputError('recipe', 'expected keys such as data, network and steps.');
  }
  refuseNewer('version', 'the recipe', value.version, JOB_VERSION);
  const filled = withKinds(value, DEFAULT_KINDS);
  const recipe = parseOptions(recipeSchema, filled);
  checkData(recipe);
  if (!copiesOf(recipe)) {
    checkNetwork(recipe);
  }
  return recipe;
}

/** A training job's spec is `{ recipe }`, and the array `pictures` holds all the user's pictures. */
export function packRecipe(
  recipe: Recipe,
  pictures: PictureSet,
  blobs: Pick<Blobs, 'save'>,
): PackedJob {
  const files = arraysOf(recipe).map(([field, input]) => [field, blobs.save(input.pack())]);
  return {
    spec: specToJson({ recipe }, ({ label }) => label),
    arrays: { pictures: blobs.save(pictures), ...Object.fromEntries(files) },
  };
}

/** The recipe, with the files of its objective bound. */
export function unpackRecipe({ spec, arrays }: PackedJob, blobs: Blobs): Recipe {
  return bindStored(recipeOf(spec), arrays, blobs);
}

export function isTraining({ spec }: PackedJob): boolean {
  return isMapping(spec) && 'recipe' in spec;
}

export function recipeOf(spec: Json): Recipe {
  return parseRecipe((spec as { recipe: Json }).recipe);
}

/** Copies of the weights: AdamW's four, the graphs' own, and the sum of a step's gradients. */
const WEIGHT_COPIES: number = 10;
/** A rough allowance for the activations that one pixel of a micro-batch leaves behind. */
const BYTES_PER_PIXEL: number = 2048;

/** For one thread that holds every shard. Pictures and gradients are each held twice. */
export function trainingNeeds({ spec, sizes = {} }: PackedJob): Needs {
  const recipe = recipeOf(spec);
  const { data, microBatch } = recipe;
  const { leaves, channels, patch, augment } = data;
  const files = arraysOf(recipe).reduce((sum, [field]) => sum + (sizes[field] ?? 0), 0);
  const copied = ((copiesOf(recipe) ?? 0) * files) / Float32Array.BYTES_PER_ELEMENT;
  const size = copied || weightCount(recipe);
  const weights = size * (WEIGHT_COPIES + 2 * shardCount(recipe));
  const generated = leaves ? leaves.count * leaves.size ** 2 * channels : 0;
  const given = augment.scales.reduce((sum, scale) => sum + scale ** 2 * (sizes.pictures ?? 0), 0);
  const arrays = Float32Array.BYTES_PER_ELEMENT * (weights + 2 * generated) + 2 * (given + files);
  return { memory: Math.ceil(arrays + BYTES_PER_PIXEL * microBatch * patch ** 2) };
}
