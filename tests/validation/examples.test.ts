// Every example runs by the commands in its own header, at a small size, unless another test runs it.
// Needs Debian's python3-numpy and dataset-fashion-mnist.
import { execFile } from 'node:child_process';
import { cpSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { list } from '../../index.ts';
import { readArray } from '../../io/arrays/read.ts';
import { readJson } from '../support/command.ts';
import { scratchFolder } from '../support/jobs.ts';
import { projectFiles, ROOT, textOf } from '../support/tree.ts';

/** These score the jobs of a folder that they name. */
const OTHER_TESTS = {
  'examples/diffusion': ['validation/diffusion-examples'],
  'examples/fashion': ['validation/guided-examples', 'validation/fitting-examples'],
  'examples/soul': ['validation/soul', 'solvers/soul'],
};
const SMALL_SOLVER = { chains: 1, burnIn: 2, samples: 8, particles: 64, levels: 10 };

const { solvers } = list();

function isRunElsewhere(path) {
  const texts = (OTHER_TESTS[dirname(path)] ?? []).map((name) => textOf(`tests/${name}.test.ts`));
  const names = [`'${basename(path, '.yaml')}'`, `'${path}'`];
  const isJob = 'observation' in parse(textOf(path));
  return isJob && texts.some((text) => names.some((name) => text.includes(name)));
}

/** A plug-in's solver, and one that is left out, are chains here. */
function smallSolver(key, kind) {
  const optionsOf = (wanted) => solvers.find((each) => each.kind === wanted)?.options;
  const options = optionsOf(kind) ?? optionsOf('myula');
  return Object.entries(SMALL_SOLVER)
    .filter(([name]) => name in options)
    .map(([name, value]) => `${key}.${name}=${value}`);
}

const SETTINGS = {
  run: ({ solver }) => [
    ...smallSolver('solver', solver?.kind),
    'estimation={warmUp: 8, iterations: 8}',
  ],
  train: ({ data }) => [
    ...['steps=2', 'batch=4', 'microBatch=4', 'validation={examples: 4, times: 1}'],
    data.leaves ? 'data.leaves.count=8' : 'data.limit=200',
  ],
  validate: (plan) => [
    ...['trials=1', 'referenceDraws=100', 'problems=[inpainting-low-noise, xray]'],
    ...Object.keys(plan.solvers).flatMap((name) => smallSolver(`solvers.${name}`, name)),
  ],
};

async function expectDone(verb, out) {
  const summary = readJson(out, 'summary.json');
  expect(summary.status).toBe('done');
  if (verb === 'run') {
    const { data } = await readArray(join(out, 'mean.npy'), 'mean');
    expect(data.every(Number.isFinite)).toBe(true);
  } else if (verb === 'train') {
    expect(Number.isFinite(summary.validationLoss)).toBe(true);
  }
}

test.each(projectFiles(/^examples\/.*\.yaml$/).filter((path) => !isRunElsewhere(path)))(
  '%s',
  async (path) => {
    const root = scratchFolder();
    cpSync(join(ROOT, 'examples'), join(root, 'examples'), {
      recursive: true,
      filter: (file) => !file.endsWith('.npy'),
    });
    const commands = [...textOf(path).matchAll(/^# {3}((?:posteriori|python3) [^#\n]*)/gm)].map(
      ([, line]) => line,
    );
    const cwd = commands.some((line) => line.includes(path)) ? root : join(root, dirname(path));
    const env = { ...process.env, NODE: process.execPath, MAIN: join(ROOT, 'dist/cli/main.js') };
    let results = 0;
    for (const line of commands) {
      const [, verb] = line.split(' ');
      const settings = SETTINGS[verb]?.(parse(textOf(path)));
      const flags = settings ? ['--threads 1', ...settings.map((each) => `--set '${each}'`)] : [];
      const typed = line
        .replace(/^posteriori/, '"$NODE" "$MAIN"')
        .replace(/^python3/, '/usr/bin/python3');
      await promisify(execFile)('sh', ['-c', ['exec', typed, ...flags].join(' ')], { cwd, env });
      if (settings) {
        await expectDone(verb, join(cwd, /--out (\S+)/.exec(line)[1]));
        results++;
      }
    }
    expect(results, 'Begin the file with the commands that run it').toBeGreaterThan(0);
  },
);
