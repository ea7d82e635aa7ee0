// HDF5 as h5py gives it, and MATLAB's version 7.3 as MATLAB does: with its axes reversed.
import h5wasm, { type Dataset, type Entity, type File, type Group } from 'h5wasm/node';
import type { NumberArray } from '../../../numerics/plain-data.ts';
import { countOf } from '../../../numerics/tensor.ts';
import { rangeOf } from '../elements.ts';
import type { ArrayFile } from '../file.ts';
import type { StoredArray } from '../format.ts';
import { readSparse } from '../matlab/parts.ts';
import {
  arrange,
  ascending,
  choose,
  MOST_ENTRIES,
  type NamedArray,
  select,
  storageOrder,
} from '../selection.ts';
import { type Cell, cellOf, readSlab, withHdf5 } from './datasets.ts';

const MATLAB_NUMBERS: RegExp = /^(double|single|logical|u?int\d+)$/;

interface Found extends NamedArray {
  read(): Promise<StoredArray> | StoredArray;
}

function attributeOf({ attrs }: Dataset | Group, name: string): unknown {
  return attrs[name]?.value;
}

function readFull(file: ArrayFile, dataset: Dataset, cell: Cell, isMatlab: boolean): StoredArray {
  const { isComplex } = cell;
  const stored = dataset.shape ?? [];
  const selection = select(file, isMatlab ? stored.toReversed() : stored, isComplex);
  const order = storageOrder(selection.lengths.length, isMatlab ? stored.length : 0);
  const ranges = order.slice(0, stored.length).map((axis) => ascending(selection.ranges[axis]));
  const data = arrange(readSlab(file, dataset, cell, ranges), selection.ranges, order);
  const isBoolean = cell.isBoolean || attributeOf(dataset, 'MATLAB_class') === 'logical';
  const isPacked = ['scale_factor', 'add_offset'].some((name) => name in dataset.attrs);
  return {
    shape: [...selection.shape],
    data,
    ...(isComplex ? { isComplex } : { range: isBoolean ? [0, 1] : rangeOf(cell) }),
    notes: isPacked ? ['Its scale_factor and add_offset were not applied.'] : [],
  };
}

/** MATLAB writes a sparse matrix as a group. One that is all zeros has only its columns' starts. */
function sparseIn(file: ArrayFile, group: Group): Omit<Found, 'names'> {
  const [values, rows, starts] = ['data', 'ir', 'jc'].map((name) =>
    group.keys().includes(name) ? (group.get(name) as Dataset) : undefined,
  );
  function whole(dataset?: Dataset): NumberArray {
    const cell = dataset && cellOf(dataset.metadata);
    if (!dataset?.shape || !cell) {
      return new Float64Array();
    }
    file.checkShape(dataset.shape);
    const ranges = dataset.shape.map((count) => ({ start: 0, step: 1, count }));
    return readSlab(file, dataset, cell, ranges);
  }
  const shape = [Number(attributeOf(group, 'MATLAB_sparse')), countOf(starts?.shape ?? []) - 1];
  const isComplex = Boolean(values && cellOf(values.metadata)?.isComplex);
  return {
    shape,
    read: () =>
      readSparse(file, shape, isComplex, async () => ({
        rows: whole(rows),
        starts: whole(starts),
        values: whole(values),
      })),
  };
}

function arrayAt(file: ArrayFile, root: File, path: string, isMatlab: boolean): Found[] {
  let entity: Entity | null;
  try {
    entity = root.get(path);
  } catch {
    // A name that is not there, or a link that leads nowhere.
    return [];
  }
  const names = [isMatlab ? path.replaceAll('/', '.') : path, path, `/${path}`];
  if (entity instanceof h5wasm.Group && isMatlab && 'MATLAB_sparse' in entity.attrs) {
    return [{ names, ...sparseIn(file, entity) }];
  }
  if (!(entity instanceof h5wasm.Dataset) || !entity.shape) {
    return [];
  }
  const [dataset, shape, cell] = [entity, entity.shape, cellOf(entity.metadata)];
  // MATLAB's text, objects and empty arrays are stored as integers too.
  const isNumeric =
    !isMatlab ||
    (MATLAB_NUMBERS.test(String(attributeOf(dataset, 'MATLAB_class'))) &&
      !('MATLAB_empty' in dataset.attrs));
  if (!cell || !isNumeric) {
    return [];
  }
  const read = (): StoredArray => readFull(file, dataset, cell, isMatlab);
  return [{ names, shape: isMatlab ? shape.toReversed() : shape, read }];
}

export function readHdf5(file: ArrayFile): Promise<StoredArray> {
  const isMatlab = file.read(0, 6).toString('latin1') === 'MATLAB';
  return withHdf5(file, async (root) => {
    // A name is tried first, since it may lead through links, and a large file is slow to list.
    const name = String(file.request.dataset ?? '').replace(/^\/+/, '');
    const [named] = name ? arrayAt(file, root, name, isMatlab) : [];
    if (named) {
      return named.read();
    }
    const paths = root.paths().filter((path) => !(isMatlab && path.startsWith('#')));
    if (paths.length > MOST_ENTRIES) {
      throw file.refusal(`has over ${MOST_ENTRIES} entries. Set dataset to the path of one.`);
    }
    const arrays = paths.flatMap((path) => arrayAt(file, root, path, isMatlab));
    return choose(file, arrays).read();
  });
}
