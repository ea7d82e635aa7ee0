import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectFiles, ROOT } from '../support/tree.ts';

/** The folders of the releases that have left a program. */
export const RELEASES = projectFiles(/^tests\/compatibility\/fixtures\/[^/]+\/program\.ts$/).map(
  (path) => path.replace('/program.ts', ''),
);

export const TSC = join(ROOT, 'node_modules/typescript/bin/tsc');

/** A strict project with no browser's types, in which the package's own declarations are checked too. */
const compilerOptions = {
  strict: true,
  skipLibCheck: false,
  module: 'nodenext',
  target: 'es2022',
  lib: ['es2022'],
  types: ['node'],
};

/** Puts a release's program in `folder`, where `tsc` makes program.mjs of it. */
export function placeProgram(release, folder) {
  cpSync(join(ROOT, release, 'program.ts'), join(folder, 'program.mts'));
  cpSync(join(ROOT, release, 'plugin.ts'), join(folder, 'plugin.mts'));
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
}
