import { pathToFileURL } from 'node:url';
import { test } from 'vitest';
import { expectLocalInstall } from './checks.ts';
import { freshRepository, newMachine } from './machine.ts';

test('the package installs from a git URL', async () => {
  const machine = newMachine();
  await expectLocalInstall(machine, `git+${pathToFileURL(await freshRepository(machine))}`);
});
