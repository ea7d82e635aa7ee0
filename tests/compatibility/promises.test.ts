import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scratchFolder } from '../support/jobs.ts';
import { ROOT, textOf } from '../support/tree.ts';
import { placeProgram, RELEASES, TSC } from './program.ts';
import { namesIn, promises } from './promises.js';

describe.each(RELEASES)('%s', (release) => {
  const promised = textOf(`${release}/promises.txt`).trim().split('\n');

  test('every command, flag, kind, key, export and route still exists', () => {
    const kept = new Set(promises());
    expect(promised.filter((line) => !kept.has(line))).toEqual([]);
  });

  test('the program uses every export', () => {
    const used = ['program.ts', 'plugin.ts']
      .flatMap((name) => namesIn(textOf(`${release}/${name}`), 'posteriori'))
      .map((name) => `export ${name}`);
    expect(new Set(used)).toEqual(new Set(promised.filter((line) => line.startsWith('export '))));
  });

  test('the program type-checks, and runs', () => {
    const cwd = scratchFolder();
    mkdirSync(join(cwd, 'node_modules'));
    symlinkSync(ROOT, join(cwd, 'node_modules/posteriori'));
    symlinkSync(join(ROOT, 'node_modules/@types'), join(cwd, 'node_modules/@types'));
    placeProgram(release, cwd);
    const node = (script) => spawnSync(process.execPath, [script], { cwd, encoding: 'utf8' });
    expect(node(TSC)).toMatchObject({ stdout: '', status: 0 });
    expect(node('program.mjs')).toMatchObject({ stderr: '', stdout: 'All is well.\n', status: 0 });
  });
});
