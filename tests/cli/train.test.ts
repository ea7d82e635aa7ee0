import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { CancelledError, DivergenceError, InputError, train } from '../../index.ts';
import { readJobFile } from '../../io/job-file.ts';
import { readTrainingPictures } from '../../io/training-pictures.ts';
import { decodeModel, metadataOf } from '../../models/networks/onnx/model.ts';
import { parseRecipe } from '../../schedulers/job/recipe.ts';
import { dataOptions } from '../../solvers/training/data.ts';
import { posteriori, readJson, writeFiles } from '../support/command.ts';
import { filled, scratchFolder } from '../support/jobs.ts';
import { TINY_RECIPE } from '../support/training.ts';
import { normalArray } from '../support/vectors.ts';

function setUp() {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'pictures'));
  writeFiles(folder, {
    'recipe.json': { ...TINY_RECIPE, data: { ...TINY_RECIPE.data, pictures: 'pictures' } },
    'pictures/stack.npy': { shape: [4, 20, 24], data: normalArray(1920).map((z) => 0.5 + 0.1 * z) },
    'pictures/colour.npy': filled([16, 18, 3], 0.3),
    'bright.npy': filled([20, 20], 200),
  });
  return folder;
}

test('a training that is stopped and resumed gives the same described model', async () => {
  const folder = setUp();
  const command = (out) => ['train', 'recipe.json', '--out', out, '--set', 'steps=250'];
  const running = train(join(folder, 'recipe.json'), {
    out: join(folder, 'out'),
    set: ['steps=250'],
  });
  for await (const { done } of running.progress) {
    if (done > 0) {
      await running.cancel();
    }
  }
  await expect(running.result).rejects.toThrow(CancelledError);
  expect(readJson(folder, 'out/summary.json').status).toBe('interrupted');
  // The filled-in recipe is the same recipe.
  const resumed = await posteriori(folder, 'train', 'out/recipe.yaml', '--out', 'out');
  expect(resumed.stderr).toMatch(/Carrying on/);
  expect(resumed.stdout).toMatch(/denoiser\.onnx/);
  expect((await posteriori(folder, ...command('one'), '--threads', '1')).code).toBe(0);
  const [model, reference] = ['out', 'one'].map((out) =>
    readFileSync(join(folder, out, 'denoiser.onnx')),
  );
  expect(model.equals(reference)).toBe(true);
  expect(readJson(folder, 'out/summary.json')).toEqual(readJson(folder, 'one/summary.json'));
  expect(JSON.parse(metadataOf(decodeModel(model)).posteriori)).toMatchObject({
    multiple: 4,
    noiseInput: 'sigma',
    noiseRange: [0.002, 80],
    prediction: 'image',
  });
  const other = await posteriori(folder, ...command('out'), '--set', 'seed=5');
  expect([other.code, other.stderr]).toEqual([2, expect.stringMatching(/differs in recipe\./)]);
});

test('a diverged loss names its remedy, and the corrected recipe may use the folder', async () => {
  const out = scratchFolder();
  const failure = train(TINY_RECIPE, { out, set: ['optimiser.learningRate=50'] }).result;
  await expect(failure).rejects.toThrow(DivergenceError);
  await expect(failure).rejects.toThrow(/Lower optimiser.learningRate from 50/);
  expect(readJson(out, 'summary.json').status).toBe('failed');
  const { models } = await train(TINY_RECIPE, { out }).result;
  expect(models.map(existsSync)).toEqual([true]);
});

test.each([
  ['step=5', /^step: unknown key. Did you mean steps/],
  ['data={}', /^data: names nothing/],
  ['data.patch=18', /^data.patch: .* multiple of 4. Use 16/],
  ['data.patch=20', /^data.patch: pictures.colour.npy is 16×18×3, too small/],
  ['data.leaves.size=8', /^data.leaves.size: .* at least 16/],
  ['data.leaves={count: 100000, size: 2000}', /^data.leaves.count: .* at most 33/],
  ['data.pictures=nowhere/*.png', /^data.pictures: .* names no/],
  ['data.pictures=absent.png', /^data.pictures: .*absent.png/],
  ['data.pictures=bright.npy', /^data.range: bright.npy holds 200/],
  ['network={channels: [1024, 1024], blocks: 8}', /^network: has over/],
  ['objective.kind=flwo', /^objective.kind: .* Did you mean flow/],
  ['objective.noiseRange=[1, 0.1]', /^objective.noiseRange: expected the lower level first/],
  ['optimiser.learningRate=0', /^optimiser.learningRate: expected more than 0/],
])('the recipe with %s is refused before anything is written', async (setting, message) => {
  const folder = setUp();
  const out = join(folder, 'out');
  const { result } = train(join(folder, 'recipe.json'), { out, set: [setting] });
  await expect(result).rejects.toThrow(InputError);
  await expect(result).rejects.toThrow(message);
  expect(existsSync(out)).toBe(false);
});

test.each(['denoiser.onnx', 'recipe.yaml'])(
  "the user's own %s is never overwritten",
  async (name) => {
    const out = scratchFolder();
    writeFiles(out, { [name]: 'mine' });
    await expect(train(TINY_RECIPE, { out }).result).rejects.toThrow(/that no run made/);
    expect(readFileSync(join(out, name), 'utf8')).toBe('mine');
  },
);

test('colour files are read as planes or as luma, within the stated range', async () => {
  const folder = scratchFolder();
  writeFiles(folder, {
    'a.npy': { shape: [1, 2, 3], data: Float32Array.of(10, 12, 14, 18, 10, 10) },
  });
  const read = async (channels) => {
    const options = dataOptions.parse({ pictures: 'a.npy', patch: 1, range: [10, 18], channels });
    return [...(await readTrainingPictures(options, folder, 'out')).data];
  };
  expect(await read(3)).toEqual([0, 1, 0.25, 0, 0.5, 0]);
  expect(await read(1)).toEqual([expect.closeTo(0.20375, 5), expect.closeTo(0.299, 5)]);
});

test('the examples and the shipped recipe are valid', async () => {
  const root = fileURLToPath(new URL('../..', import.meta.url));
  const examples = readdirSync(join(root, 'examples/training')).map(
    (name) => `examples/training/${name}`,
  );
  for (const path of [...examples, 'models/networks/shipped/denoiser.yaml']) {
    expect(parseRecipe(await readJobFile(join(root, path))).steps).toBeGreaterThan(1);
  }
});
