import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const root = fileURLToPath(new URL('..', import.meta.url));

/** The table in docs/architecture.md. */
const IMPORTS = {
  numerics: [],
  storage: ['numerics'],
  posterior: ['numerics'],
  models: ['numerics'],
  solvers: ['models'],
  schedulers: ['solvers', 'posterior', 'storage'],
  proto: ['schedulers'],
  plugins: ['schedulers'],
  workers: ['proto', 'plugins'],
  coordinator: ['proto'],
  io: ['schedulers'],
  scoring: ['schedulers'],
  library: ['workers', 'coordinator', 'io', 'scoring'],
};

const reachable = (folder) => [folder, ...IMPORTS[folder].flatMap(reachable)];

test.each(Object.keys(IMPORTS))('%s imports only downwards', (folder) => {
  const files = readdirSync(join(root, folder), { recursive: true }).filter((name) =>
    name.endsWith('.ts'),
  );
  const strays = files.flatMap((name) => {
    const path = join(root, folder, name);
    const imports = readFileSync(path, 'utf8').matchAll(/(?:from |import\()'(\.[^']*)'/g);
    const targets = [...imports].map(([, target]) => relative(root, join(dirname(path), target)));
    return targets
      .filter((target) => !reachable(folder).includes(target.split(sep)[0]))
      .map((target) => `${name} → ${target}`);
  });
  expect(files.length).toBeGreaterThan(0);
  expect(strays).toEqual([]);
});
