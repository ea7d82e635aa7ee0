// What is read of a result, alike when the fixtures are made and when they are tested.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** For each unfinished folder, what the result owes wholly to the work that was stored. */
export const EARLY = {
  chains: ({ summary, extras: { traces } }) => [
    summary.parameters.weight,
    ...traces.data.subarray(0, 2 * traces.shape[2]),
  ],
  estimation: (_, out) => readFileSync(join(out, 'estimation.csv'), 'utf8').split('\n').slice(0, 3),
  draws: ({ draws, maps }) => [...draws.data.subarray(0, maps.mean.data.length)],
  ensemble: ({ summary }) => summary.diagnostics.temperatures[0],
  training: ({ summary }) => summary.trace[0],
};

export function valuesOf({ maps: { mean, std } }) {
  return [...mean.data, ...(std?.data ?? [])];
}

/**
 * Has a folder pass for that of another seed, and gives the setting for it. What is computed from
 * then on differs from what the first seed gave, so only work that is carried on can stay the same.
 */
export function reseed(out) {
  const path = join(out, 'identity.json');
  const identity = JSON.parse(readFileSync(path, 'utf8'));
  (identity.keys.recipe ?? identity.keys).seed = 99;
  writeFileSync(path, JSON.stringify(identity));
  return ['seed=99'];
}
