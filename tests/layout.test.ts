import { posix } from 'node:path';
import { expect, test } from 'vitest';
import { projectFiles, textOf } from './support/tree.ts';

/** The table in docs/architecture.md. A folder may also import whatever its imports may. */
const IMPORTS = {
  numerics: [],
  storage: ['numerics'],
  posterior: ['numerics'],
  models: ['numerics'],
  solvers: ['models'],
  schedulers: ['solvers', 'posterior', 'storage'],
  proto: ['numerics'],
  plugins: ['schedulers'],
  workers: ['proto', 'plugins'],
  coordinator: ['schedulers', 'proto'],
  io: ['schedulers'],
  scoring: ['schedulers'],
  library: ['workers', 'coordinator', 'io', 'scoring'],
  'index.ts': ['library'],
  cli: ['index.ts'],
  bench: ['index.ts'],
  // These meet the package as its users do, by its name or its command.
  examples: [],
  deploy: [],
  scripts: ['dist'],
  dist: [],
};

const reachable = (folder) => [folder, ...IMPORTS[folder].flatMap(reachable)];
const folderOf = (path) => path.split('/')[0];

const sources = projectFiles(/^(?!tests\/|vitest\.config).*\.[jt]s$/);
const imports = sources.flatMap((path) =>
  [...textOf(path).matchAll(/(?:from |import[ (])'(\.[^']*)'/g)].map(([, target]) => [
    path,
    posix.join(posix.dirname(path), target),
  ]),
);

test('every folder of source has its place, and imports only downwards', () => {
  expect(sources.filter((path) => !(folderOf(path) in IMPORTS))).toEqual([]);
  expect(imports.length).toBeGreaterThan(sources.length);
  const strays = imports.filter(([path, to]) => !reachable(folderOf(path)).includes(folderOf(to)));
  expect(strays).toEqual([]);
});

test("the commands call the library's public functions", () => {
  const inside = imports.filter(
    ([path, to]) => folderOf(path) === 'cli' && folderOf(to) === 'library',
  );
  // It is `run` or `runDataset`, whichever the job needs.
  expect(inside).toEqual([['cli/run.ts', 'library/run.ts']]);
});

test('no file is a catch-all', () => {
  expect(sources.filter((path) => /\/(utils?|helpers?|common|types)\.ts$/.test(path))).toEqual([]);
});
