import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { writeArray } from '../io/arrays/write.ts';
import { openSimulation, simulateWritten } from '../library/simulate.ts';
import { InputError } from '../numerics/failure.ts';
import { describeShape, elementShape } from '../numerics/tensor.ts';

interface Flags {
  readonly out?: string;
  readonly force?: boolean;
  readonly set?: readonly string[];
}

export async function simulateCommand(path: string, { out, force, set }: Flags): Promise<void> {
  const job = await openSimulation(path, set);
  const { source } = job.spec.observation;
  const target = out ?? (typeof source === 'string' ? resolve(job.folder, source) : undefined);
  const field = out === undefined ? 'observation' : '--out';
  if (target === undefined) {
    throw new InputError(field, 'names no file to write. Name one, or give --out.');
  }
  if (existsSync(target) && !force) {
    throw new InputError(
      field,
      `${target} already exists. Give another --out, or --force to overwrite it.`,
    );
  }
  const observation = await simulateWritten(job);
  await writeArray(target, observation, field);
  const kind = observation.isComplex ? 'complex, ' : '';
  console.log(`Wrote ${target} (${kind}${describeShape(elementShape(observation))}).`);
}
