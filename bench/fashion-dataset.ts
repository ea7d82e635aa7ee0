// Fashion-MNIST as folders of files, for the benchmarks that run whole dataset jobs.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Job, runDataset, type Summary } from '../index.ts';
import { encodeNpy } from '../io/arrays/npy.ts';
import { readJobFile } from '../io/job-file.ts';
import { FASHION, type Instrument, type Trial } from './fashion.ts';

/** The operator and noise of one of the DAVI recipes. */
export async function instrumentOf(name: string): Promise<Instrument> {
  const recipe = await readJobFile(join(FASHION, `davi-${name}.yaml`), 'recipe');
  const { operator, noise } = (recipe as { objective: Instrument }).objective;
  const kernel = join(FASHION, 'kernel.csv');
  return { noise, operator: operator?.kind === 'blur' ? { ...operator, kernel } : operator };
}

/** Writes the trials into two folders that begin with `stem`, and gives the job's keys for them. */
export function writeTrials(
  trials: readonly Trial[],
  stem: string,
): { observation: string; truth: string } {
  const folders = { observation: `${stem}-observed`, truth: `${stem}-clean` };
  for (const key of ['observation', 'truth'] as const) {
    mkdirSync(folders[key], { recursive: true });
    for (const [k, trial] of trials.entries()) {
      writeFileSync(join(folders[key], `${String(k).padStart(4, '0')}.npy`), encodeNpy(trial[key]));
    }
  }
  return folders;
}

/** Each file's summary. A file that fails ends the benchmark. */
export async function summariesOf(job: Job, out: string): Promise<Summary[]> {
  const { items } = await runDataset(job, { out }).result;
  return items.map((item) => {
    if (item.status !== 'done') {
      throw new Error(`${item.file} was not solved. See ${join(out, 'results.csv')}.`);
    }
    return item.summary;
  });
}
