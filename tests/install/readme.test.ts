import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { simulate } from '../../index.ts';
import { writeArray } from '../../io/arrays/write.ts';
import { blocksIn, textOf } from '../support/tree.ts';
import { expectResult } from './checks.ts';
import { freshRepository, newMachine } from './machine.ts';

/** The files that the README's job names: a disc, behind a small blur. */
async function writeOwnData(folder) {
  const inDisc = (_, i) => 100 * (Math.hypot((i % 32) - 16, (i >> 5) - 16) < 9);
  const truth = { shape: [32, 32], data: Float32Array.from({ length: 32 * 32 }, inDisc) };
  const kernel = { shape: [3, 3], data: Float32Array.of(1, 2, 1, 2, 4, 2, 1, 2, 1) };
  const blurred = await simulate({
    truth,
    operator: { kind: 'blur', kernel },
    noise: { sigma: 2 },
  });
  await writeArray(join(folder, 'blurred.tif'), blurred, 'observation');
  await writeArray(join(folder, 'psf.tif'), kernel, 'kernel');
  writeFileSync(join(folder, 'job.yaml'), blocksIn('README.md', 'yaml')[0]);
}

test("the README's commands work on a fresh clone, as they are written", async () => {
  const machine = newMachine();
  const [clone, own] = [await freshRepository(machine), machine.emptyFolder('own data')];
  await writeOwnData(own);
  const commands = blocksIn('README.md', 'sh')
    .flatMap((block) => block.trim().split('\n'))
    .map((line) => line.replace(/ +#.*/, ''));
  // CI begins with that one, on its own fresh clone.
  expect(textOf('.ci/run').match(/^npm .*/m)[0]).toBe('npm test');
  expect(commands).toContain('npm test');
  for (const command of commands.filter((each) => each !== 'npm test')) {
    const { stderr } = await machine.type(command.startsWith('npm') ? clone : own, command);
    expect(stderr).not.toMatch(/Unknown project config/);
  }
  expect(expectResult(join(clone, 'out/example/result')).diagnostics.converged).toBe(true);
  expect(expectResult(join(own, 'result')).parameters.sigma).toBeCloseTo(2, 0);
});
