// `npm run test:faults` runs the fixed schedules. After `--`, `100` runs the random ones with seeds
// 1 to 100, `41-60` runs those seeds, and `partition` cuts a network. Further arguments go to vitest.
// `npm run test:soak` takes its minutes and its seed there.
import { spawnSync } from 'node:child_process';

function refuse(expected, given) {
  console.error(`Expected ${expected}, but got "${given}".`);
  process.exit(2);
}

function planSoak([minutes = '20', seed = '1', ...rest]) {
  if (!(Number(minutes) >= 1 && Number(minutes) <= 1440) || !/^\d{1,6}$/.test(seed)) {
    refuse('1 to 1440 minutes, and then a whole number as the seed', `${minutes} ${seed}`);
  }
  return { name: 'soak', env: { SOAK_MINUTES: minutes, SOAK_SEED: seed }, rest };
}

function plan([choice = '', ...rest]) {
  if (choice === 'soak') {
    return planSoak(rest);
  }
  if (choice === 'partition') {
    return { name: choice, rest };
  }
  const [, first = '1', last] = /^(?:(\d+)-)?(\d+)$/.exec(choice) ?? [];
  if (choice && !(Number(first) <= Number(last))) {
    refuse('a count, a range such as 41-60, or partition', choice);
  }
  return { name: 'schedules', env: { FAULT_SEEDS: last ? `${first}-${last}` : '' }, rest };
}

const { name, env, rest } = plan(process.argv.slice(2));
const file = `tests/faults/${name}.test.ts`;
const args = ['run', '--project', 'faults', '--reporter', 'verbose', file, ...rest];
const { status } = spawnSync(process.execPath, ['node_modules/vitest/vitest.mjs', ...args], {
  stdio: 'inherit',
  env: { ...process.env, ...env },
});
process.exit(status ?? 1);
