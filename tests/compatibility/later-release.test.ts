// Two releases meet in one folder. Today's plays the later one where the folder is made to look
// older, and the earlier one where a file is given a newer version.
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { calibrate, InputError, run, runDataset, train, validate } from '../../index.ts';
import { arraysIn, posteriori, readJson, writeFiles } from '../support/command.ts';
import { filled, scratchFolder } from '../support/jobs.ts';
import { filterFile } from '../support/networks.ts';
import { TINY_RECIPE } from '../support/training.ts';
import { normalArray } from '../support/vectors.ts';

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
const observation = { shape: [16, 16], data: normalArray(256).map((value) => 0.5 + 0.1 * value) };
const jobOf = (solver, rest = {}) => ({
  observation,
  noise: { sigma: 0.1 },
  prior: { weight: 5 },
  solver: { chains: 1, samples: 6, ...solver },
  ...rest,
});

function edit(path, change) {
  const stored = readJson(path);
  change(stored);
  writeFileSync(path, JSON.stringify(stored));
}

function filesIn(folder) {
  const names = readdirSync(folder, { recursive: true });
  return names.map((name) => join(folder, name)).filter((path) => statSync(path).isFile());
}

const contentsOf = (folder) => filesIn(folder).map((path) => [path, sha256(readFileSync(path))]);

/** As a release would have left it that had other `defaults`, no `output.thresholds`, and so other hashes. */
function makeOlder(out, defaults) {
  const older = (stored) => Object.assign(stored, { fingerprint: sha256(stored.fingerprint) });
  for (const path of filesIn(out)) {
    if (path.endsWith('identity.json')) {
      edit(path, (identity) => {
        delete older(identity).keys.output?.thresholds;
        delete identity.defaults['output.thresholds'];
        Object.assign(identity.defaults, defaults);
      });
    } else if (path.endsWith('summary.json')) {
      edit(path, older);
    } else if (path.endsWith('run.json')) {
      edit(path, (record) => {
        const { revision, value } = record;
        record.checksum = sha256(JSON.stringify({ revision, value: older(value) }));
      });
    }
  }
}

function references(folder) {
  mkdirSync(folder);
  for (let k = 0; k < 4; k++) {
    writeFiles(folder, { [`${k}.npy`]: filled([6, 6], k / 4) });
  }
  return folder;
}

describe('after a release has added an option and changed a default', () => {
  test('the same job extends its folder, as if nothing had changed', async () => {
    const [out, straight] = [scratchFolder(), scratchFolder()];
    const messages = [];
    const attempt = (solver, folder = out) =>
      run(jobOf(solver), { out: folder, threads: 1, log: (text) => messages.push(text) }).result;
    await attempt({ burnIn: 7 });
    await expect(attempt({})).rejects.toThrow(/differs in solver.burnIn \(7 then, \w+ now\)\./);
    makeOlder(out, { 'solver.burnIn': 7 });
    await expect(attempt({ burnIn: 8, chains: 2 })).rejects.toThrow(/solver.chains.*solver.burnIn/);
    // Its own job.yaml states every key, and the folder must not forget which were defaults.
    await run(join(out, 'job.yaml'), { out }).result;
    await attempt({ samples: 12 });
    expect(messages).toEqual([expect.stringMatching(/Carrying on/)]);
    await attempt({ burnIn: 7, samples: 12 }, straight);
    expect(arraysIn(out)).toEqual(arraysIn(straight));
  });

  test('a folder keeps the network that was the default when it began', async () => {
    const [out, model] = [scratchFolder(), filterFile()];
    const attempt = (prior) =>
      run(jobOf({ burnIn: 2 }, { prior: { kind: 'denoiser', ...prior } }), { out }).result;
    const first = await attempt({ model });
    makeOlder(out, { 'prior.model': model });
    expect((await attempt({})).maps).toEqual(first.maps);
  });

  test('a training and a calibration stand, and so does the job that was calibrated', async () => {
    const [out, folder] = [scratchFolder(), scratchFolder()];
    const trained = await train(TINY_RECIPE, { out, threads: 1 }).result;
    makeOlder(out, { steps: TINY_RECIPE.steps });
    const again = await train({ ...TINY_RECIPE, steps: undefined }, { out }).result;
    expect(again.summary.trace).toEqual(trained.summary.trace);

    const options = { out: join(folder, 'fit'), references: references(join(folder, 'clean')) };
    const fit = (solver) =>
      calibrate(jobOf(solver, { output: { level: 0.7 } }), { ...options, threads: 1 }).result;
    const { scale } = await fit({ burnIn: 7 });
    makeOlder(options.out, { 'solver.burnIn': 7 });
    const before = contentsOf(options.out);
    await expect(fit({ burnIn: 8 })).rejects.toThrow(/differs in solver.burnIn/);
    expect(contentsOf(options.out)).toEqual(before);
    expect((await fit({})).scale).toBe(scale);
    const calibration = join(options.out, 'calibration.json');
    edit(calibration, ({ model }) => delete model.solver.thin);
    const job = jobOf({}, { output: { level: 0.7, calibration } });
    const { summary } = await run(job, { out: scratchFolder() }).result;
    expect(summary.calibration.scale).toBe(scale);
  });
});

describe('a newer version is refused by name, and nothing is touched', () => {
  async function expectRefusal(path, folder, attempt) {
    const before = contentsOf(folder);
    const error = await attempt().result.catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toContain(`${path} has version 2, and this release reads up to 1. Upg`);
    expect(contentsOf(folder)).toEqual(before);
  }

  async function expectRefusalOfEach(names, out, attempt) {
    await attempt().result;
    for (const path of names.map((name) => join(out, name))) {
      const bytes = readFileSync(path);
      writeFileSync(path, '{ "version": 2, "laidOut": "anew" }');
      await expectRefusal(path, out, attempt);
      writeFileSync(path, bytes);
    }
  }

  const OWN = ['summary.json', 'identity.json', 'checkpoint/records/run.json'];

  test('in a run, whose blobs count too', async () => {
    const out = scratchFolder();
    const attempt = () => run(jobOf({ burnIn: 2 }), { out, threads: 1 });
    await expectRefusalOfEach(OWN, out, attempt);
    const bytes = Buffer.from('PSTR\x02\0\0\0laid out anew', 'latin1');
    const path = join(out, 'checkpoint/blobs', sha256(bytes));
    writeFileSync(path, bytes);
    await expectRefusal(path, out, attempt);
    // The same version in a blob that fails its hash is damage.
    writeFileSync(path, bytes.subarray(0, -1));
    rmSync(join(out, 'identity.json'));
    expect((await attempt().result).summary.status).toBe('done');
  });

  test('in a training, a dataset, a calibration and a validation', async () => {
    const folder = scratchFolder();
    const at = (name) => ({ out: join(folder, name), threads: 1 });
    const clean = references(join(folder, 'clean'));
    const job = jobOf({ burnIn: 2 }, { observation: clean, output: { level: 0.7 } });
    await expectRefusalOfEach(OWN, at('a').out, () => train(TINY_RECIPE, at('a')));
    await expectRefusalOfEach(OWN.slice(0, 2), at('b').out, () => runDataset(job, at('b')));
    const item = join(at('b').out, '1');
    edit(join(item, 'summary.json'), (summary) => summary.version++);
    await expectRefusal(join(item, 'summary.json'), item, () => runDataset(job, at('b')));
    await expectRefusalOfEach(['calibration.json', 'runs/summary.json'], at('c').out, () =>
      calibrate(job, { ...at('c'), references: clean }),
    );
    const plan = {
      solvers: { few: { kind: 'dps', samples: 8 } },
      problems: ['inpainting-high-noise'],
      trials: 1,
      referenceDraws: 100,
    };
    const trial = 'runs/few/inpainting-high-noise/0000';
    await expectRefusalOfEach(['summary.json', `${trial}/identity.json`], at('d').out, () =>
      validate(plan, at('d')),
    );
  });

  test('in a job, a recipe and a plan, whatever keys they hold', async () => {
    const folder = scratchFolder();
    const path = join(folder, 'later.yaml');
    writeFileSync(path, 'novelty: 1\nversion: 2\n');
    for (const start of [run, train, validate]) {
      await expectRefusal(path, folder, () => start(path, { out: join(folder, 'out') }));
    }
    await expectRefusal('the job', folder, () => run({ version: 2 }, { out: folder }));
    expect((await posteriori(folder, 'run', 'later.yaml', '--out', 'out')).code).toBe(2);
  });
});
