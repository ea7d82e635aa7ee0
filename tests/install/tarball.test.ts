import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/tree.ts';
import { expectLocalInstall, expectNetworksBack } from './checks.ts';
import { newMachine } from './machine.ts';

const NEEDED = [
  'LICENSE',
  'README.md',
  'package.json',
  'dist/cli/main.js',
  'dist/report/page.js',
  'dist/report/style.css',
  'dist/schema/job.schema.json',
  'dist/schema/recipe.schema.json',
  'models/networks/shipped/README.md',
  'models/networks/shipped/denoiser.onnx',
  'models/networks/shipped/denoiser.yaml',
  'proto/posteriori.proto',
  'wasm/kernels.wasm',
];

async function pack({ type, emptyFolder }) {
  const folder = emptyFolder('packed');
  const { stdout } = await type(ROOT, `npm pack --json --pack-destination '${folder}'`);
  const [{ filename, files }] = JSON.parse(stdout);
  return { tarball: join(folder, filename), paths: files.map(({ path }) => path) };
}

test('the tarball holds what the package needs and no more, and installs', async () => {
  const machine = newMachine();
  const { tarball, paths } = await pack(machine);
  const besidesCode = paths.filter((path) => !/^dist\/bundle\/.*\.js$|\.d\.ts$/.test(path));
  expect(besidesCode.sort()).toEqual(NEEDED.toSorted());
  await expectLocalInstall(machine, tarball);
});

test('after a global install, doctor brings networks back too', async () => {
  const machine = newMachine();
  const cwd = machine.emptyFolder('work');
  await machine.type(cwd, `npm install --global '${(await pack(machine)).tarball}'`);
  const modules = join(machine.prefix, 'lib/node_modules/posteriori/node_modules');
  await expectNetworksBack(machine, cwd, 'posteriori', modules);
});
