// A Zarr store of version 2, with the attribute by which xarray names dimensions.
import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Json } from '../numerics/plain-data.ts';
import { countOf, elementShape, type Tensor } from '../numerics/tensor.ts';

/** Small draws share a chunk of up to this size, so that many do not make a file each. */
const CHUNK_BYTES: number = 2 ** 20;
const GRID_NAMES: readonly string[] = ['frame', 'plane', 'row', 'column'];

type Attributes = { readonly [name: string]: Json };

interface ZarrArray {
  readonly shape: readonly number[];
  readonly dimensions: readonly string[];
  readonly dtype: string;
  /** A chunk's shape, and each chunk's values by its place in the grid. */
  readonly chunks: readonly number[];
  readonly contents: Iterable<[place: readonly number[], values: Float32Array | Int32Array]>;
}

function dimensionsOf(map: Tensor): string[] {
  const shape = elementShape(map);
  if (shape.length === 1) {
    return ['index'];
  }
  const isColour = !map.isComplex && shape.length > 2 && shape.at(-1) === 3;
  return isColour
    ? [...GRID_NAMES.slice(1 - shape.length), 'channel']
    : GRID_NAMES.slice(-shape.length);
}

function arrayOfMap(map: Tensor): ZarrArray {
  const shape = elementShape(map);
  return {
    shape,
    dimensions: dimensionsOf(map),
    dtype: map.isComplex ? '<c8' : '<f4',
    chunks: shape,
    contents: [[shape.map(() => 0), map.data]],
  };
}

function coordinate(name: string, length: number): ZarrArray {
  const values = Int32Array.from({ length }, (_, index) => index);
  const shape = [length];
  return { shape, dimensions: [name], dtype: '<i4', chunks: shape, contents: [[[0], values]] };
}

function arraysOfDraws(draws: Tensor): Record<string, ZarrArray> {
  const [chains, each, ...rest] = draws.shape;
  const one = arrayOfMap({ ...draws, shape: rest });
  const size = countOf(rest);
  const together = Math.min(each, Math.ceil(CHUNK_BYTES / (4 * size)));
  function* contents(): Generator<[number[], Float32Array]> {
    for (let chain = 0; chain < chains; chain++) {
      const own = draws.data.subarray(chain * each * size, (chain + 1) * each * size);
      for (let first = 0; first < each; first += together) {
        // The last chunk is as long as the others.
        const chunk = new Float32Array(together * size);
        chunk.set(own.subarray(first * size, (first + together) * size));
        yield [[chain, first / together, ...one.shape.map(() => 0)], chunk];
      }
    }
  }
  return {
    'posterior/chain': coordinate('chain', chains),
    'posterior/draw': coordinate('draw', each),
    'posterior/x': {
      shape: [chains, each, ...one.shape],
      dimensions: ['chain', 'draw', ...one.dimensions],
      dtype: one.dtype,
      chunks: [1, together, ...one.shape],
      contents: contents(),
    },
  };
}

/** The maps lie at the root, and the draws in the group `posterior`, where ArviZ looks for them. */
export function writeZarr(
  path: string,
  maps: Readonly<Record<string, Tensor>>,
  draws: Tensor | undefined,
  attributes: Attributes,
): void {
  const draft = join(dirname(path), `.${basename(path)}.draft`);
  const metadata: Record<string, Json> = {};
  function describe(folder: string, name: string, content: Json): void {
    mkdirSync(join(draft, folder), { recursive: true });
    writeFileSync(join(draft, folder, name), JSON.stringify(content, null, 2));
    metadata[folder ? `${folder}/${name}` : name] = content;
  }

  rmSync(draft, { recursive: true, force: true });
  for (const group of draws ? ['', 'posterior'] : ['']) {
    describe(group, '.zgroup', { zarr_format: 2 });
    describe(group, '.zattrs', attributes);
  }
  const arrays = [
    ...Object.entries(maps).map(([name, map]) => [name, arrayOfMap(map)] as const),
    ...Object.entries(draws ? arraysOfDraws(draws) : {}),
  ];
  for (const [name, { shape, dimensions, dtype, chunks, contents }] of arrays) {
    const plain = { compressor: null, filters: null, fill_value: null, order: 'C' };
    describe(name, '.zarray', { zarr_format: 2, shape, chunks, dtype, ...plain });
    describe(name, '.zattrs', { _ARRAY_DIMENSIONS: dimensions });
    for (const [place, values] of contents) {
      writeFileSync(join(draft, name, place.join('.')), values);
    }
  }
  describe('', '.zmetadata', { zarr_consolidated_format: 1, metadata: { ...metadata } });
  rmSync(path, { recursive: true, force: true });
  renameSync(draft, path);
}
