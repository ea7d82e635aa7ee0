import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { validate } from '../../index.ts';
import { groupOf } from '../../library/group.ts';
import { describeCluster, startCluster } from '../support/cluster.ts';
import { posteriori, readJson } from '../support/command.ts';
import { scratchFolder } from '../support/jobs.ts';

const trialsIn = (out) => readFileSync(join(out, 'trials.csv'), 'utf8');

test('the command scores an exact sampler near the floor, and says what it skipped', async () => {
  const folder = scratchFolder();
  const { code, stdout } = await posteriori(
    folder,
    ...['validate', 'mcgdiff', 'tempered-smc', '--out', 'out', '--trials', '2', '--threads', '1'],
    ...['--problem', 'xray', '--problem', 'inpainting-high-noise', '--set', 'referenceDraws=2000'],
    ...['--set', 'solver.particles=256', '--set', 'solvers.mcgdiff.levels=20'],
  );
  expect(code).toBe(0);
  expect(stdout).toMatch(/tempered-smc +exact +256( +\d+\.\d+){6} +[\d.]+ [µm]?s\n.*exact draws/);
  expect(stdout).toMatch(/xray:.*Skipped mcgdiff/s);
  const { rows, skipped } = readJson(folder, 'out/summary.json');
  expect(skipped).toMatchObject([{ problem: 'xray', solver: 'mcgdiff' }]);
  const { scores, floor, done } = rows.find(({ problem }) => problem === 'xray');
  expect([done, floor.draws]).toEqual([2, 256]);
  for (const name of ['meanError', 'varianceError', 'cmd', 'mmd']) {
    expect(scores[name].average, name).toBeLessThan(2.5 * floor[name].average);
  }
  expect(Math.abs(scores.coverage.average - 0.9)).toBeLessThan(0.03);
  expect(readFileSync(join(folder, 'out/scores.csv'), 'utf8').trim().split('\n')).toHaveLength(4);
  const job = readFileSync(join(folder, 'out/runs/tempered-smc/xray/0001/job.yaml'), 'utf8');
  expect(job).not.toMatch(/truth/);
});

describeCluster('on a cluster', () => {
  test('trials can be left and collected, and score as they do here', async () => {
    const { addresses: coordinator } = await startCluster();
    const [here, out] = [scratchFolder(), scratchFolder()];
    const plan = {
      problems: ['xray'],
      trials: 2,
      referenceDraws: 500,
      solver: { kind: 'tempered-smc', particles: 64, iterations: 10 },
    };
    await expect(validate(plan, { out, coordinator, detach: true }).result).rejects.toMatchObject({
      id: groupOf(out),
      failed: 0,
    });
    expect(readJson(out, 'summary.json').status).toBe('running');
    await validate(plan, { out: here, threads: 1 }).result;
    const { summary } = await validate(plan, { out, coordinator }).result;
    expect(trialsIn(out)).toBe(trialsIn(here));
    expect(summary.rows.map((row) => row.secondsPerDraw)).toEqual([null]);
  });
});
