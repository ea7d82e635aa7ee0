// IDX, the format of MNIST and Fashion-MNIST: two zeros, a type, the lengths, and the values.
import { readExactly } from './bytes.ts';
import { type ElementType, rangeOf } from './elements.ts';
import type { ArrayFile } from './file.ts';
import type { StoredArray } from './format.ts';
import { readRaw } from './raw.ts';
import { select, storageOrder } from './selection.ts';

const BYTES: ElementType = { kind: 'unsigned', bits: 8 };

/** The published sets hold unsigned bytes, and only that type has a signature in the list. */
export async function readIdx(file: ArrayFile): Promise<StoredArray> {
  const bytes = file.content;
  const [axes] = await readExactly(file, bytes, 3, 1);
  const lengths = await readExactly(file, bytes, 4, 4 * axes);
  const shape = Array.from({ length: axes }, (_, axis) => lengths.readUInt32BE(4 * axis));
  const selection = select(file, shape);
  const order = storageOrder(axes);
  const layout = { bytes, offset: 4 + 4 * axes, type: BYTES, isBigEndian: true, order };
  const data = await readRaw(file, layout, selection);
  await bytes.verify();
  return { shape: [...selection.shape], data, range: rangeOf(BYTES), notes: [] };
}
