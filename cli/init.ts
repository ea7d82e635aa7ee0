import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { InputError, simulate } from '../index.ts';
import { readArray } from '../io/arrays/read.ts';
import { writeArray } from '../io/arrays/write.ts';
import { explainFileError } from '../io/file-error.ts';
import { renderPreview } from '../io/preview.ts';
import { deadLeaves } from '../models/pictures/dead-leaves.ts';
import { Arena } from '../numerics/arena.ts';
import { RandomStream } from '../numerics/random.ts';
import { shellWord } from '../numerics/shell.ts';

const EXAMPLE: string = `observation: blurred.npy
truth: sharp.png # optional; used for metrics only
operator: { kind: blur, kernel: { kind: gaussian, sigma: 1.5 } }
noise: { kind: gaussian, sigma: 2 } # in the data's units, or auto`;

function ownData(observation: string): string {
  return `observation: ${JSON.stringify(observation)}
operator: { kind: identity } # or { kind: blur, kernel: psf.tif }, { kind: mask, mask: seen.png }
noise: { kind: gaussian, sigma: auto } # or a number, in the data's units`;
}

function jobText(measurement: string): string {
  const schema = createRequire(import.meta.url).resolve('posteriori/job.schema.json');
  return `# yaml-language-server: $schema=${pathToFileURL(schema)}
# Paths are relative to this file. \`posteriori list\` shows every kind and option.
version: 1
seed: 0
${measurement}
prior: { kind: tv, weight: auto } # auto estimates it from the observation
solver: { kind: uhmc, chains: 4, burnIn: 50, samples: 500 } # per chain
output: { level: 0.9 } # of the credible interval
`;
}

async function writeExample(folder: string, job: string): Promise<void> {
  const picture = Arena.scoped((arena) =>
    deadLeaves(
      { rows: 192, columns: 192 },
      6,
      new RandomStream({ seed: 0, purpose: 'example', shard: 0 }, arena),
    ),
  );
  const preview = (tensor: typeof picture, white: number): Promise<Uint8Array> =>
    renderPreview(tensor, { range: [0, white], palette: 'grey' });
  writeFileSync(join(folder, 'sharp.png'), await preview(picture, 1));
  const blurred = await simulate(job);
  await writeArray(join(folder, 'blurred.npy'), blurred, 'dir');
  writeFileSync(join(folder, 'blurred.png'), await preview(blurred, 255));
}

export async function initCommand(
  folder: string,
  { observation }: { observation?: string },
): Promise<void> {
  const names = observation
    ? ['job.yaml']
    : ['job.yaml', 'sharp.png', 'blurred.npy', 'blurred.png'];
  const clash = names.map((name) => join(folder, name)).find(existsSync);
  if (clash) {
    throw new InputError('dir', `${clash} already exists. Name another folder.`);
  }
  if (observation) {
    await readArray(observation, '--observation');
  }
  const job = join(folder, 'job.yaml');
  try {
    mkdirSync(folder, { recursive: true });
    writeFileSync(job, jobText(observation ? ownData(relative(folder, observation)) : EXAMPLE));
  } catch (error) {
    throw explainFileError(error, folder, 'dir', 'written');
  }
  if (!observation) {
    await writeExample(folder, job);
  }
  const next = `posteriori run ${shellWord(job)} --out ${shellWord(join(folder, 'result'))}`;
  console.log(`Wrote ${job}. Next:\n  ${next}`);
}
