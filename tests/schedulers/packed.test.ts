import { expect, test } from 'vitest';
import { tensorToData, unpackJob } from '../../schedulers/job/packed.ts';

test('a stored complex array binds only where the job allows one', () => {
  const stored = tensorToData({ shape: [1, 2], data: Float32Array.of(1, 2), isComplex: true });
  const arrays = { observation: 'id', 'operator.kernel': 'id' };
  const unpack = (operator) =>
    unpackJob({ spec: { observation: 'y', operator }, arrays }, { load: () => stored });
  expect(unpack({ kind: 'mri' }).observation.tensor.isComplex).toBe(true);
  expect(() => unpack({ kind: 'blur', kernel: 'k' })).toThrow(/^operator.kernel: is complex/);
});
