// The built JSON Schemas, as an outside validator reads them.
import { createRequire } from 'node:module';
import Ajv from 'ajv';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { parseJob } from '../../schedulers/job/spec.ts';
import { blocksIn, projectFiles, textOf } from '../support/tree.ts';

const [jobSchema, recipeSchema] = ['job', 'recipe'].map((name) =>
  createRequire(import.meta.url)(`posteriori/${name}.schema.json`),
);
const ajv = new Ajv({ strictTypes: false, inlineRefs: false, code: { optimize: false } });
const [isJob, isRecipe] = [jobSchema, recipeSchema].map((schema) => ajv.compile(schema));

const fits = (written) => ('data' in written ? isRecipe : isJob)(written);
const isPlan = (written) => 'solvers' in written;

const examples = projectFiles(/^(examples|models)\/.*\.yaml$/)
  .map((path) => [path, parse(textOf(path))])
  .filter(([, written]) => !isPlan(written));

test('every example passes, and fails once any key is misspelt', () => {
  /** Copies of `value`, each with one key misspelt. Some keys are the user's or a plug-in's own. */
  function misspellings(value) {
    if (typeof value !== 'object' || Array.isArray(value) || value.kind?.includes('.')) {
      return [];
    }
    return Object.entries(value).flatMap(([key, inner]) => [
      { ...value, [`${key}x`]: inner },
      ...(key === 'parameters' ? [] : misspellings(inner)).map((each) => ({
        ...value,
        [key]: each,
      })),
    ]);
  }
  expect(examples.length).toBeGreaterThan(50);
  expect(examples.filter(([, written]) => !fits(written))).toEqual([]);
  expect(examples.flatMap(([, written]) => misspellings(written)).filter(fits)).toEqual([]);
});

test("the manual's jobs and recipes pass", () => {
  const KEYS = ['observation', 'operator', 'noise', 'prior', 'solver', 'output', 'data'];
  const blocks = projectFiles(/\.md$/)
    .flatMap((page) =>
      blocksIn(page, 'yaml').map((text) => [page, parse(text, { uniqueKeys: false })]),
    )
    .filter(
      ([, written]) =>
        !isPlan(written) &&
        KEYS.includes(Object.keys(written).find((key) => !['version', 'seed'].includes(key))),
    );
  expect(blocks.length).toBeGreaterThan(10);
  expect(blocks.filter(([, written]) => !fits(written))).toEqual([]);
});

test.each([
  [true, { noise: { sigma: 'auto' }, prior: { weight: 0.1 }, solver: { samples: 10 } }],
  [true, { noise: { sigma: 'levels.npy' }, truth: [[1, 2]] }],
  [true, { observation: { file: 'a.h5', dataset: 'y', slice: '0' } }],
  [true, { prior: { kind: 'denoiser' }, solver: { kind: 'reguidance', candidate: 'mean.npy' } }],
  [
    false,
    { prior: { kind: 'denoiser' }, solver: { kind: 'reguidance', candidate: { kind: 'mala' } } },
  ],
  [false, { operator: { kernel: 'psf.tif' } }],
  [false, { operator: { kind: 'blur' } }],
  [false, { operator: { kind: 'blur', kernel: [1], boundary: 'wrap' } }],
  [false, { prior: { std: 1 } }],
  [false, { solver: { kind: 'skrok' } }],
  [false, { solver: { chains: 0 } }],
  [false, { truth: [['a']] }],
])('the schema and a run both say %s to %j', (verdict, keys) => {
  const job = { observation: 'y.npy', ...keys };
  expect(isJob(job)).toBe(verdict);
  (verdict ? expect(() => parseJob(job)).not : expect(() => parseJob(job))).toThrow();
});

test('editors are given descriptions and defaults', () => {
  const gaussian = jobSchema.properties.noise.anyOf.find(
    ({ properties }) => properties.kind.const === 'gaussian',
  );
  expect(gaussian).toMatchObject({
    description: expect.stringMatching(/Gaussian noise/),
    properties: { sigma: { default: 'auto', description: expect.stringMatching(/deviation/) } },
  });
});
