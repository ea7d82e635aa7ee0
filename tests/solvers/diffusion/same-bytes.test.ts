import { expect, test } from 'vitest';
import { run } from '../../../index.ts';
import { readJson } from '../../support/command.ts';
import { scratchFolder, solve } from '../../support/jobs.ts';
import { normalArray } from '../../support/vectors.ts';

/** Enough for a draw to outlast the wait between two reports of progress. */
const LEVELS = 2500;

test('draws are the same bytes on one thread, and on two with a stop inside a draw', async () => {
  const data = normalArray(128).map((z, i) => 0.3 + (i % 16) / 40 + z / 30);
  const job = {
    observation: { shape: [8, 16], data },
    operator: { kind: 'blur', kernel: { kind: 'box', size: 3 }, boundary: 'periodic' },
    noise: { sigma: 0.03 },
    prior: { kind: 'denoiser' },
    solver: { kind: 'annealing', correct: 'rto', levels: LEVELS, samples: 4, batch: 2 },
  };
  const out = scratchFolder();
  const stopped = run(job, { out, threads: 2 });
  const refusal = expect(stopped.result).rejects.toMatchObject({ name: 'CancelledError' });
  for await (const { stage, done } of stopped.progress) {
    if (stage === 'sampling' && done > 0) {
      stopped.cancel();
    }
  }
  await refusal;
  const { shards } = readJson(out, 'checkpoint/records/run.json').value.snapshot;
  expect(shards.some(({ steps }) => steps % LEVELS > 0)).toBe(true);

  const resumed = await run(job, { out, threads: 2 }).result;
  const { maps, summary } = await solve(job, { threads: 1 });
  expect(Object.keys(maps)).toEqual(['mean', 'std', 'lower', 'upper', 'mcse']);
  expect(resumed.maps).toEqual(maps);
  expect(summary.solver).toMatchObject({ guarantee: 'heuristic', steps: LEVELS });
  expect(summary.warnings).toContainEqual(expect.stringMatching(/grainy/));
});
