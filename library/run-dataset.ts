import { rmSync } from 'node:fs';
import { join, relative } from 'node:path';
import { findFiles, namesManyFiles, resultNames, stemOf } from '../io/dataset-files.ts';
import { type DatasetItem, writeTable } from '../io/dataset-table.ts';
import { bindInput, type LoadedJob, loadJob, type WrittenJob } from '../io/job.ts';
import {
  type AnySummary,
  type DatasetSummary,
  readSummary,
  type Summary,
  writeJob,
  writeSummary,
} from '../io/results.ts';
import { ArrayOption } from '../models/options.ts';
import { CancelledError, DivergenceError, InputError } from '../numerics/failure.ts';
import { NewerVersionError } from '../numerics/newer-version.ts';
import { isTensor } from '../numerics/tensor.ts';
import { arraysOf } from '../schedulers/job/packed.ts';
import { type Control, checkAttached, DetachedError, type Engine } from './engine.ts';
import { groupOf } from './group.ts';
import { anotherJob, type Identity, writeIdentity } from './identity.ts';
import { inLanes } from './lanes.ts';
import { memoryGuard } from './memory.ts';
import { checkpointIn, claimRunFolder } from './run-folder.ts';
import { identifyJob, isLongEnough, lacksFiles, runJob } from './run-job.ts';

export interface DatasetResult {
  readonly summary: DatasetSummary;
  /** One for each file, in the order of results.csv. */
  readonly items: readonly DatasetItem[];
}

/** Gives each observation its truth: the file of the same stem, or the job's one truth. */
async function truthFinder(
  { spec: { truth }, folder }: WrittenJob,
  out: string,
): Promise<(file: string) => ArrayOption | undefined> {
  const source = truth?.source;
  if (!truth || !namesManyFiles(source, folder)) {
    return () => truth && new ArrayOption(truth.source, truth.reading, truth.acceptsComplex);
  }
  const byStem = new Map<string, string[]>();
  for (const file of await findFiles(source, folder, 'truth', out)) {
    byStem.set(stemOf(file), [...(byStem.get(stemOf(file)) ?? []), file]);
  }
  return (file) => {
    const matches = byStem.get(stemOf(file)) ?? [];
    if (matches.length !== 1) {
      throw new InputError(
        'truth',
        `${source} holds ${matches.length} files named ${stemOf(file)}. Give it exactly one.`,
      );
    }
    return truth.inFile(relative(folder, matches[0]));
  };
}

/** Identifies what all the files' jobs share, so that files can be added to a finished dataset. */
export function identifyShared(job: LoadedJob, out: string): Identity {
  const observation = new ArrayOption(0);
  observation.bind({ shape: [], data: new Float32Array(1) });
  return identifyJob({ ...job, spec: { ...job.spec, observation } }, out);
}

/** Runs one file's job, unless its folder already holds that result. */
async function runItem(
  job: LoadedJob,
  out: string,
  engine: Engine,
  control: Control,
): Promise<Summary> {
  const earlier = readSummary(out);
  if (
    earlier &&
    'draws' in earlier &&
    isLongEnough(earlier, job.spec) &&
    earlier.fingerprint === identifyJob(job, out).fingerprint &&
    !lacksFiles(out, earlier, job.spec)
  ) {
    return earlier;
  }
  const { summary } = await runJob(job, out, engine, control);
  // Checkpoints are many times the size of the maps. Without them, a longer run starts afresh.
  rmSync(checkpointIn(out), { recursive: true, force: true });
  return summary;
}

function summaryOf(
  items: readonly DatasetItem[],
  fingerprint: string,
  status: DatasetSummary['status'],
): DatasetSummary {
  const count = (wanted: string): number => items.filter((item) => item.status === wanted).length;
  return {
    version: 1,
    status,
    files: items.length,
    done: count('done'),
    failed: count('failed'),
    fingerprint,
  };
}

/** A folder in which every file failed holds nothing to lose, and may take the corrected job. */
function isFreeFor(fingerprint: string, earlier: AnySummary | undefined): boolean {
  return (
    !earlier ||
    earlier.fingerprint === fingerprint ||
    ('files' in earlier && earlier.failed === earlier.files)
  );
}

/** Runs every file of a folder or glob as a job of its own, several at a time. */
export async function runFiles(
  written: WrittenJob,
  out: string,
  engine: Engine,
  control: Control,
  seedOf: (name: string) => number = () => written.spec.seed,
): Promise<DatasetResult> {
  const { spec, folder } = written;
  const files = await findFiles(String(spec.observation.source), folder, 'observation', out);
  const truthOf = await truthFinder(written, out);
  const shared = await loadJob(
    written,
    ['observation', 'truth'],
    memoryGuard(spec, engine.machine),
  );
  // job.yaml saves a truth that was given in memory.
  if (spec.truth && isTensor(spec.truth.source)) {
    await bindInput(spec.truth, 'truth', folder);
  }
  const sharedFields = arraysOf({ ...spec, observation: undefined, truth: undefined }).map(
    ([field]) => field,
  );
  const identity = identifyShared(shared, out);
  const { fingerprint } = identity;
  const items = resultNames(files).map(
    (name, i): DatasetItem => ({
      file: relative(folder, files[i]),
      folder: name,
      status: 'waiting',
    }),
  );

  const group = control.group ?? groupOf(out);
  let finished = 0;
  control.watch(() => ({ stage: 'files', done: finished, total: items.length }));

  async function settle(item: DatasetItem, itemControl: Control): Promise<DatasetItem> {
    try {
      const own = {
        observation: spec.observation.inFile(item.file),
        truth: truthOf(item.file),
        seed: seedOf(item.folder),
      };
      const job = await loadJob(
        { spec: { ...spec, ...own }, folder },
        sharedFields,
        memoryGuard(spec, engine.machine),
      );
      const summary = await runItem(
        { ...job, notes: [...shared.notes, ...job.notes] },
        join(out, item.folder),
        engine,
        itemControl,
      );
      return { ...item, status: 'done', summary };
    } catch (error) {
      if (error instanceof DetachedError) {
        return item;
      }
      const isOwn = error instanceof InputError && !(error instanceof NewerVersionError);
      if (!(isOwn || error instanceof DivergenceError)) {
        throw error;
      }
      control.log(`${item.file} failed. ${error.message}`);
      return { ...item, status: 'failed', error: error.message };
    }
  }

  async function conclude(status: DatasetSummary['status']): Promise<DatasetResult> {
    const summary = summaryOf(items, fingerprint, status);
    await writeTable(out, items);
    const { writeDatasetReport } = await import('../io/report/dataset.ts');
    writeDatasetReport(out, spec.observation.label, summary, items);
    writeSummary(out, summary);
    return { summary, items };
  }

  const root = await claimRunFolder(out);
  try {
    if (!isFreeFor(fingerprint, root.summary)) {
      throw anotherJob(out);
    }
    writeIdentity(out, identity);
    writeSummary(out, summaryOf(items, fingerprint, 'running'));
    writeJob(out, { spec, folder });
    await inLanes(items.keys(), engine, { ...control, group }, async (index, itemControl) => {
      items[index] = await settle(items[index], itemControl);
      finished++;
    }).catch(async (error) => {
      await conclude(error instanceof CancelledError ? 'interrupted' : 'failed');
      throw error;
    });
    const result = await conclude(
      items.some(({ status }) => status === 'waiting') ? 'running' : 'done',
    );
    checkAttached(group, 'files', items);
    return result;
  } finally {
    root.release();
  }
}
