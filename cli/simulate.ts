import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { InputError, simulate } from '../index.ts';
import { writeArray } from '../io/arrays/write.ts';
import { openJob } from '../io/job.ts';
import { describeShape, elementShape } from '../numerics/tensor.ts';

interface Flags {
  readonly out?: string;
  readonly force?: boolean;
  readonly set?: readonly string[];
}

async function observationOf(path: string, set: Flags['set']): Promise<string> {
  const { spec, folder } = await openJob(path, set, { observation: 0 });
  if (spec.observation.path === undefined) {
    throw new InputError('observation', 'names no file to write. Name one, or give --out.');
  }
  return resolve(folder, spec.observation.path);
}

export async function simulateCommand(path: string, { out, force, set }: Flags): Promise<void> {
  const target = out ?? (await observationOf(path, set));
  const field = out === undefined ? 'observation' : '--out';
  // First, so that a job that cannot be simulated is never told to overwrite a measurement.
  const observation = await simulate(path, { set });
  if (existsSync(target) && !force) {
    throw new InputError(
      field,
      `${target} already exists. Give another --out, or --force to overwrite it.`,
    );
  }
  await writeArray(target, observation, field);
  const kind = observation.isComplex ? 'complex, ' : '';
  console.log(`Wrote ${target} (${kind}${describeShape(elementShape(observation))}).`);
}
