// What each release stored opens in this one. See make-folders.js.
import { createHash } from 'node:crypto';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { calibrate, run, train, validate } from '../../index.ts';
import { readArray } from '../../io/arrays/read.ts';
import { decodeModel } from '../../models/networks/onnx/model.ts';
import { readJson } from '../support/command.ts';
import { rootMeanSquare, scratchFolder } from '../support/jobs.ts';
import { EARLY, reseed, valuesOf } from './readings.js';

const require = createRequire(import.meta.url);
const FIXTURES = join(import.meta.dirname, 'fixtures');
const releases = readdirSync(FIXTURES).filter((name) => /^\d/.test(name));

const valuesIn = async (...path) => [...(await readArray(join(...path), 'fixture')).data];

function weightsIn(...path) {
  const { initializer } = decodeModel(readFileSync(join(...path)), 'fixture').graph;
  const floats = initializer.filter(({ dataType }) => dataType === 1);
  return floats.flatMap(({ rawData }) => [...new Float32Array(new Uint8Array(rawData).buffer)]);
}

test("this version's own fixtures are there", () => {
  expect(releases).toContain(require('#package').version);
});

describe.each(releases)('of release %s', (release) => {
  const stored = join(FIXTURES, release, 'folders');
  const expected = readJson(stored, 'expected.json');

  /** Copies the inputs and these folders. `start` runs a stored job as the user first wrote it. */
  function open(...folders) {
    const copy = scratchFolder();
    for (const name of readdirSync(stored)) {
      if (name.includes('.') || folders.includes(name)) {
        cpSync(join(stored, name), join(copy, name), { recursive: true });
      }
    }
    const messages = [];
    const log = (message) => messages.push(message);
    const start = (verb, name, options = {}) =>
      verb(join(copy, `${name}.json`), { out: join(copy, name), threads: 1, log, ...options })
        .result;
    return { copy, messages, start };
  }

  /** Six runs gave the errors, so the scores have a root mean square near 1.4. The floor is for rounding. */
  function expectWithinScatter(name, result) {
    const { mean, error } = expected.scatter[name];
    const scores = valuesOf(result).map((value, at) => (value - mean[at]) / (error[at] + 1e-4));
    expect(scores).toHaveLength(mean.length);
    expect(rootMeanSquare(scores)).toBeLessThan(3);
  }

  async function resume(verb, name) {
    const { copy, messages, start } = open(name);
    const out = join(copy, name);
    expect(readJson(out, 'summary.json').status).toBe('interrupted');
    const result = await start(verb, name, { set: reseed(out) });
    expect(messages).toEqual([expect.stringMatching(/^Carrying on/)]);
    expect(EARLY[name](result, out)).toEqual(expected.early[name]);
    return result;
  }

  test.each(['chains', 'estimation', 'draws', 'ensemble'])(
    'an unfinished run is carried on: %s',
    async (name) => expectWithinScatter(name, await resume(run, name)),
  );

  test('an unfinished training is carried on', async () => {
    const [model] = (await resume(train, 'training')).models;
    const [found, whole] = [weightsIn(model), weightsIn(stored, 'trained/denoiser.onnx')];
    // A step of Adam moves a weight by about the learning rate, 0.001, at most. A new start is 0.2 away.
    expect(rootMeanSquare(found.map((weight, at) => weight - whole[at]))).toBeLessThan(0.02);
  });

  test('a finished run gives its results, and is extended', async () => {
    const { copy, messages, start } = open('finished');
    const { maps, summary } = await start(run, 'finished');
    expect(summary).toMatchObject(readJson(stored, 'finished/summary.json'));
    expect([...maps.std.data]).toEqual(await valuesIn(stored, 'finished/std.npy'));
    expect(existsSync(join(copy, 'finished/report.html'))).toBe(true);

    const set = [...reseed(join(copy, 'finished')), 'solver.samples=120'];
    const { extras } = await start(run, 'finished', { set });
    const before = await valuesIn(stored, 'finished/traces.npy');
    expect(extras.traces.data).toHaveLength(2 * before.length);
    expect([...extras.traces.data.subarray(0, before.length)]).toEqual(before);
    expect(messages).toEqual([expect.stringMatching(/^Carrying on/)]);
  });

  test('a calibration corrects its job, and its folder is fitted again from the stored runs', async () => {
    const { copy, start } = open('fitted', 'clean');
    const { scale, raw } = readJson(stored, 'fitted/calibration.json');
    const { maps, extras } = await start(run, 'calibrated');
    const reach = (upper) => upper.data[3] - maps.mean.data[3];
    expect(reach(extras['upper-calibrated']) / reach(maps.upper)).toBeCloseTo(scale, 4);

    const options = { out: join(copy, 'fitted'), references: join(copy, 'clean/*.csv') };
    expect(await start(calibrate, 'finished', options)).toMatchObject({ scale, raw });
  });

  test('a validation is scored again from its stored trials', async () => {
    const { copy, start } = open('validation');
    const { summary } = await start(validate, 'validation');
    expect(summary.rows).toHaveLength(1);
    // Any trial that ran would have been charged.
    const cost = 'validation/runs/few/inpainting-high-noise/cost.json';
    expect(readJson(copy, cost)).toEqual(readJson(stored, cost));
  });

  test.each(['denoised', 'generated'])('a trained model is used: %s', async (name) => {
    expectWithinScatter(name, await open('trained', 'amortised').start(run, name));
  });

  test('`shipped` names the same network: a retrained one takes a new name', () => {
    const bytes = readFileSync(require.resolve('#denoiser'));
    expect(createHash('sha256').update(bytes).digest('hex')).toBe(expected.shipped);
  });
});
