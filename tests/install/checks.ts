// What must work wherever the package has been installed.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { placeProgram, RELEASES, TSC } from '../compatibility/program.ts';
import { readJson, writeFiles } from '../support/command.ts';

const BRIEF =
  "--set 'solver={chains: 2, burnIn: 10, samples: 20}' --set 'estimation={warmUp: 20, iterations: 20}'";

export function expectResult(out) {
  const summary = readJson(out, 'summary.json');
  expect(summary.status).toBe('done');
  expect(readFileSync(join(out, 'report.html'), 'utf8')).toContain('uPlot');
  return summary;
}

/** Deblurring under TV with its weight on auto, as `init` writes it. */
async function expectMainJob({ type }, cwd, posteriori) {
  await type(cwd, `${posteriori} init`);
  await type(cwd, `${posteriori} run job.yaml --out result ${BRIEF}`);
  expect(expectResult(join(cwd, 'result')).metrics.psnr).toBeGreaterThan(25);
}

/** `modules` is the folder in which npm has put the package's dependencies. */
export async function expectNetworksBack({ attempt, type }, cwd, posteriori, modules) {
  // Where the download of CUDA fails, npm has already done this.
  rmSync(join(modules, 'onnxruntime-node'), { recursive: true, force: true });
  const observation = Array.from({ length: 16 }, () =>
    Array.from({ length: 16 }, (_, i) => i / 16),
  );
  const parts = { noise: { sigma: 0.1 }, prior: { kind: 'denoiser' }, solver: { kind: 'dpir' } };
  writeFiles(cwd, { 'network.json': { observation, truth: observation, ...parts } });
  const job = `${posteriori} run network.json --out network`;

  const { stdout } = await type(cwd, `${posteriori} doctor`);
  const commands = [...stdout.matchAll(/`(.*?)`/g)].map(([, command]) => command);
  expect(commands).toHaveLength(1);
  expect(await attempt(cwd, job)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(commands[0]),
  });

  // It is right from any folder.
  await type('/', commands[0]);
  await type(cwd, job);
  expect(expectResult(join(cwd, 'network')).metrics.psnr).toBeGreaterThan(25);
}

/** Installs `source` into an empty folder, and uses the command, the library and a plug-in there. */
export async function expectLocalInstall(machine, source) {
  const { type, emptyFolder } = machine;
  const cwd = emptyFolder('project');
  await type(cwd, `npm install '${source}'`);
  const posteriori = 'node_modules/.bin/posteriori';
  await expectMainJob(machine, cwd, posteriori);
  await expectNetworksBack(machine, cwd, posteriori, join(cwd, 'node_modules'));

  placeProgram(RELEASES.at(-1), cwd);
  await type(cwd, `node '${TSC}'`);
  expect((await type(cwd, 'node program.mjs')).stdout).toBe('All is well.\n');
  const { stdout } = await type(cwd, 'npx posteriori list lab.gain --plugin plugin.mts');
  expect(stdout).toContain('A gain for each pixel');
}
