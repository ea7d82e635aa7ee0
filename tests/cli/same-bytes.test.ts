import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { run } from '../../index.ts';
import { arraysIn, launch, posteriori, readJson, until, writeFiles } from '../support/command.ts';
import { scratchFolder, solve } from '../support/jobs.ts';
import { normalArray } from '../support/vectors.ts';

const picture = (shape) => ({
  shape,
  data: normalArray(shape.reduce((a, b) => a * b)).map((v, i) => 3 * v + (i % 40 < 20 ? 50 : 120)),
});

function setUp() {
  const folder = scratchFolder();
  const job = {
    seed: 3,
    observation: 'y.npy',
    operator: { kind: 'blur', kernel: { kind: 'box', size: 3 } },
    noise: { sigma: 3 },
    solver: { chains: 3, burnIn: 20, samples: 1200 },
    estimation: { iterations: 800 },
  };
  writeFiles(folder, { 'job.json': job, 'y.npy': picture([33, 40]) });
  return folder;
}

const command = (out, ...flags) => [
  'run',
  'job.json',
  '--out',
  out,
  '--checkpoint-seconds',
  '0.02',
  ...flags,
];
const snapshotIn = (folder) => readJson(folder, 'out/checkpoint/records/run.json')?.value.snapshot;
const isSampling = (folder) => snapshotIn(folder)?.chains.some(({ steps }) => steps > 20);

describe('the arrays are the same bytes', () => {
  let reference: string[] | undefined;
  async function expectReference(folder) {
    if (!reference) {
      expect(
        (await posteriori(folder, 'run', 'job.json', '--out', 'one', '--threads', '1')).code,
      ).toBe(0);
      reference = arraysIn(folder, 'one');
    }
    expect(arraysIn(folder, 'out')).toEqual(reference);
  }

  test('on two threads, while a second run on the folder is refused', async () => {
    const folder = setUp();
    const first = launch(folder, ...command('out', '--threads', '2'));
    await until(() => snapshotIn(folder));
    first.child.kill('SIGSTOP');
    const second = await posteriori(folder, ...command('out'));
    first.child.kill('SIGCONT');
    expect(second).toMatchObject({ code: 2, stderr: expect.stringMatching(/--out: .* in use/) });
    expect((await first.ended).code).toBe(0);
    await expectReference(folder);
  });

  test('after kill -9 while estimating, and again while sampling', async () => {
    const folder = setUp();
    for (const isDue of [
      () => snapshotIn(folder)?.estimation.steps > 0,
      () => isSampling(folder),
    ]) {
      const { child, ended } = launch(folder, ...command('out'));
      await until(isDue);
      child.kill('SIGKILL');
      expect((await ended).code).toBeNull();
      expect(existsSync(join(folder, 'out/mean.npy'))).toBe(false);
    }
    expect((await posteriori(folder, ...command('out'))).stderr).toMatch(/Carrying on/);
    await expectReference(folder);
    // The observation, three chains and the maps: nothing that the killed runs left.
    expect(readdirSync(join(folder, 'out/checkpoint/blobs'))).toHaveLength(5);
  });

  test('after Ctrl-C, which exits with 130', async () => {
    const folder = setUp();
    const { child, ended } = launch(folder, ...command('out'));
    await until(() => isSampling(folder));
    child.kill('SIGINT');
    expect((await ended).code).toBe(130);
    expect(readJson(folder, 'out/summary.json').status).toBe('interrupted');
    await posteriori(folder, ...command('out'));
    await expectReference(folder);
  });

  test('after extending a shorter run whose checkpoints were damaged', async () => {
    const folder = setUp();
    await posteriori(folder, ...command('out', '--set', 'solver.samples=37'));
    const [flipped, deleted] = snapshotIn(folder).chains.map(({ checkpoint }) =>
      join(folder, 'out/checkpoint/blobs', checkpoint),
    );
    const bytes = readFileSync(flipped);
    bytes[bytes.length >> 1] ^= 1;
    writeFileSync(flipped, bytes);
    rmSync(deleted);
    expect((await posteriori(folder, ...command('out'))).stderr).toMatch(/missing or damaged/);
    await expectReference(folder);
  });

  test('from the job.yaml that a run wrote, with its record damaged', async () => {
    const folder = setUp();
    await posteriori(folder, ...command('out', '--set', 'solver.samples=5'));
    const record = join(folder, 'out/checkpoint/records/run.json');
    writeFileSync(record, readFileSync(record, 'utf8').replace('"steps":25', '"steps":26'));
    await posteriori(folder, 'run', 'out/job.yaml', '--out', 'out', '--set', 'solver.samples=1200');
    await expectReference(folder);
  });
});

test.each([
  ['uhmc', 'tv'],
  ['myula', 'l1'],
  ['mala', 'tv'],
  ['sgs', 'gaussian'],
  ['ls-myula', 'tv'],
  ['ls-skrock', 'tgv'],
])(
  '%s with %s, in colour, gives the same result when extended in short segments',
  async (kind, prior) => {
    const job = (samples) => ({
      observation: picture([7, 10, 3]),
      operator: {
        kind: 'blur',
        kernel: [[1, 2, 4]],
        boundary: prior === 'gaussian' ? 'reflect' : 'periodic',
      },
      noise: { sigma: 3 },
      prior: { kind: prior },
      solver: { kind, chains: 2, burnIn: 30, samples, thin: 2 },
      estimation: { warmUp: 10, iterations: 300 },
    });
    const out = scratchFolder();
    await run(job(11), { out, checkpointSeconds: 1e-6 }).result;
    const extended = await run(job(70), { out, checkpointSeconds: 1e-6 }).result;
    expect(extended).toEqual(await solve(job(70), { threads: 1 }));
    expect(extended.maps.mean.shape).toEqual([7, 10, 3]);
  },
);
