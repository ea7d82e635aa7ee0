import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readArray } from '../../io/arrays/read.ts';
import { scratchFolder } from '../support/jobs.ts';

const HEADER = [0, 0, 8, 3, 0, 0, 0, 2, 0, 0, 0, 1, 0, 0, 0, 3];

function read(bytes, request) {
  const path = join(scratchFolder(), 'images-idx3-ubyte.gz');
  writeFileSync(path, gzipSync(Buffer.from(bytes)));
  return readArray(path, 'pictures', request);
}

test('an IDX file is read as it is published, whole or in part', async () => {
  const bytes = [...HEADER, 1, 2, 3, 4, 5, 255];
  const data = Uint8Array.from(bytes.slice(16));
  expect(await read(bytes)).toEqual({ shape: [2, 1, 3], data, range: [0, 255], notes: [] });
  expect([...(await read(bytes, { slice: '1, 0, 1:' })).data]).toEqual([5, 255]);
});

test('one that is cut short, or claims too much, is refused', async () => {
  await expect(read([...HEADER, 1, 2])).rejects.toThrow(/truncated/);
  await expect(read(HEADER.with(4, 127))).rejects.toThrow(/limit/);
});
