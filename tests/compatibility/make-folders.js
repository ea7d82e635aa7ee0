// Writes fixtures/VERSION/folders for the package's version, for `npm run fixtures`.
// Once a version has been released, its fixtures never change.
import { createHash } from 'node:crypto';
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { CancelledError, calibrate, run, simulate, train, validate } from '../../dist/index.js';
import { executeTask } from '../../dist/schedulers/tasks/list.js';
import { BlobFolder } from '../../dist/storage/blob-folder.js';
import { Pool } from '../../dist/workers/pool.js';
import { EARLY, valuesOf } from './readings.js';

const require = createRequire(import.meta.url);
const root = fileURLToPath(
  new URL(`fixtures/${require('#package').version}/folders`, import.meta.url),
);
const scratch = mkdtempSync(join(tmpdir(), 'posteriori-'));
const SIDE = 8;
const SEEDS = [1, 2, 3, 4, 5, 6];

const measured = {
  operator: { kind: 'blur', kernel: { kind: 'box', size: 3 }, boundary: 'periodic' },
  noise: { kind: 'gaussian', sigma: 0.05 },
};
const blurred = { observation: 'blurred.csv', ...measured };
const gaussian = { ...blurred, prior: { kind: 'gaussian', mean: 0.5, std: 0.1 } };
const short = {
  ...blurred,
  prior: { weight: 8 },
  solver: { chains: 1, samples: 60 },
  output: { level: 0.7, draws: 1, scales: [] },
};
const recipe = {
  data: { leaves: { count: 4, size: 16 }, patch: SIDE },
  network: { channels: [4] },
  steps: 24,
  batch: 4,
  microBatch: 2,
  validation: { examples: 4, times: 4 },
};
/** As users write them: most keys are left to defaults, which later releases may change. */
const JOBS = {
  chains: { ...blurred, prior: { kind: 'tv', weight: 'auto' } },
  estimation: { ...blurred, solver: { kind: 'soul' } },
  draws: { ...gaussian, solver: { kind: 'flower', samples: 64, batch: 4, shards: 2, levels: 8 } },
  ensemble: { ...gaussian, solver: { kind: 'tempered-smc', particles: 64 } },
  training: recipe,
  finished: short,
  calibrated: { ...short, output: { ...short.output, calibration: 'fitted/calibration.json' } },
  trained: recipe,
  denoised: {
    ...blurred,
    prior: { kind: 'denoiser', model: 'trained/denoiser.onnx', trial: false },
    solver: { kind: 'dpir' },
  },
  amortised: {
    data: recipe.data,
    objective: { kind: 'davi', prior: 'trained/denoiser.onnx', ...measured },
    steps: 2,
    validation: { examples: 4, times: 1 },
  },
  generated: { ...blurred, solver: { kind: 'davi', model: 'amortised/davi.onnx' } },
  validation: {
    solvers: { few: { kind: 'dps', samples: 8 } },
    problems: ['inpainting-high-noise'],
    trials: 1,
    referenceDraws: 100,
  },
};

/** The unfinished folders are stopped after so many `tasks` of a kind, each of so many `steps`. */
const STOPS = {
  chains: { kind: 'sample', tasks: 2, steps: 200 },
  estimation: { kind: 'estimate', tasks: 1, steps: 300 },
  draws: { kind: 'draw', tasks: 2, steps: 20 },
  ensemble: { kind: 'advanceEnsemble', tasks: 1, steps: 3 },
  training: { kind: 'train', tasks: 1, steps: 14 },
};

function write(name, text) {
  mkdirSync(dirname(name), { recursive: true });
  writeFileSync(name, text);
}

function writePicture(name, values) {
  const rows = Array.from({ length: SIDE }, (_, row) => values.slice(row * SIDE, (row + 1) * SIDE));
  write(name, `${rows.map((row) => row.map((value) => value.toFixed(4))).join('\n')}\n`);
}

function box(shift) {
  const isInside = (at) => at % SIDE > shift && at % SIDE < 6 && at > 2 * SIDE && at < 6 * SIDE;
  return Array.from({ length: SIDE ** 2 }, (_, at) => (isInside(at) ? 0.7 : 0.3));
}

const start = (name, options) =>
  (JOBS[name].data ? train : run)(`${name}.json`, { out: name, threads: 1, ...options });

/** Each value's mean and Monte Carlo error, over runs with other seeds. */
async function scatterOf(name) {
  const runs = [];
  for (const seed of SEEDS) {
    const out = join(scratch, `${name}-${seed}`);
    runs.push(valuesOf(await start(name, { out, set: [`seed=${seed}`] }).result));
  }
  const mean = runs[0].map((_, at) => runs.reduce((sum, all) => sum + all[at], 0) / runs.length);
  const error = mean.map((centre, at) =>
    Math.sqrt(runs.reduce((sum, all) => sum + (all[at] - centre) ** 2, 0) / (runs.length - 1)),
  );
  const rounded = (values) => values.map((value) => Number(value.toPrecision(5)));
  return { mean: rounded(mean), error: rounded(error) };
}

/**
 * Tasks run in place. Threads would end a segment by the clock, and here it ends at a fixed step.
 * `cancel` is called when the stop is reached.
 */
function dispatchInPlace({ kind, tasks, steps } = {}, cancel = () => {}) {
  let started = 0;
  async function execute(task, folder) {
    const isCounted = task.kind === kind;
    if (isCounted && ++started > tasks) {
      await setImmediate();
      void cancel();
      return { status: 'skipped' };
    }
    const proceed = (taken) => !isCounted || taken < steps;
    return executeTask(task, { blobs: new BlobFolder(folder), proceed });
  }
  Pool.prototype.dispatcher = (folder) => ({
    start: (task) => ({ report: execute(task, folder), steps: () => 0, stop() {} }),
  });
}

async function stopUnderWay(name) {
  dispatchInPlace(STOPS[name], () => running.cancel());
  const running = start(name);
  const ending = await running.result.catch((error) => error);
  dispatchInPlace();
  if (!(ending instanceof CancelledError)) {
    throw new Error(`${name} was not stopped. Lower its steps.`, { cause: ending.message });
  }
}

async function makeAll() {
  for (const [name, job] of Object.entries(JOBS)) {
    write(`${name}.json`, `${JSON.stringify({ version: 1, ...job }, null, 2)}\n`);
  }
  for (const shift of [0, 1, 2]) {
    writePicture(`clean/${shift}.csv`, box(shift));
  }
  writePicture('blurred.csv', [...(await simulate({ ...measured, truth: 'clean/1.csv' })).data]);

  const expected = { early: {}, scatter: {} };
  for (const name of Object.keys(EARLY)) {
    const out = join(scratch, name);
    expected.early[name] = EARLY[name](await start(name, { out }).result, out);
    await stopUnderWay(name);
  }
  for (const name of ['finished', 'trained', 'amortised']) {
    await start(name).result;
  }
  await calibrate('finished.json', { out: 'fitted', references: 'clean/*.csv', threads: 1 }).result;
  await validate('validation.json', { out: 'validation', threads: 1 }).result;
  for (const name of ['chains', 'estimation', 'draws', 'ensemble', 'denoised', 'generated']) {
    expected.scatter[name] = await scatterOf(name);
  }
  const shipped = readFileSync(require.resolve('#denoiser'));
  expected.shipped = createHash('sha256').update(shipped).digest('hex');
  write('expected.json', `${JSON.stringify(expected)}\n`);
}

/** Removes what is large and is never read again. */
function trim() {
  for (const name of ['trained', 'amortised']) {
    rmSync(join(name, 'checkpoint'), { recursive: true });
  }
  let bytes = 0;
  for (const name of readdirSync('.', { recursive: true }).filter((at) => statSync(at).isFile())) {
    if (/\.(html|png)$/.test(name)) {
      rmSync(name);
    } else if ([root, scratch].some((path) => readFileSync(name).includes(path))) {
      throw new Error(`${name} holds a path of this machine.`);
    } else {
      bytes += statSync(name).size;
    }
  }
  console.log(`Wrote ${Math.round(bytes / 1000)} kB to ${root}`);
}

rmSync(root, { recursive: true, force: true });
mkdirSync(root, { recursive: true });
process.chdir(root);
dispatchInPlace();
try {
  await makeAll();
  trim();
} finally {
  rmSync(scratch, { recursive: true });
}
