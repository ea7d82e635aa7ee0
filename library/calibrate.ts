import { existsSync, mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import { readArray } from '../io/arrays/read.ts';
import { CALIBRATION_FILE, CALIBRATION_VERSION, type Calibration } from '../io/calibration-file.ts';
import type { DatasetItem } from '../io/dataset-table.ts';
import { keepDefaults, type LoadedJob, type WrittenJob } from '../io/job.ts';
import { REPORT_FILE, readResults } from '../io/results.ts';
import { ArrayOption } from '../models/options.ts';
import { InputError } from '../numerics/failure.ts';
import type { Tensor } from '../numerics/tensor.ts';
import {
  Calibrator,
  CoverageTally,
  correct,
  fewestPictures,
  type Intervals,
} from '../posterior/calibration.ts';
import { Ranks, type RankTest } from '../posterior/ranks.ts';
import { parseOptions } from '../schedulers/job/parse.ts';
import { drawsOf, type JobSpec, solverOf } from '../schedulers/job/spec.ts';
import { guaranteeOf } from '../solvers/family.ts';
import { writeAtomically } from '../storage/atomic-write.ts';
import { readVersioned, writeVersioned } from '../storage/versioned-json.ts';
import { modelDefaultsOf, modelKeysOf } from './calibrated.ts';
import type { Control, Engine } from './engine.ts';
import { groupOf } from './group.ts';
import { defaultsIn, holdsWork } from './identity.ts';
import type { Simulation } from './inputs.ts';
import {
  measureAll,
  type References,
  referencesFromPrior,
  referencesIn,
  seedFor,
} from './references.ts';
import { launch, type Run, type RunOptions } from './run.ts';
import { identifyShared, runFiles } from './run-dataset.ts';
import { refuseClash } from './run-folder.ts';
import { openSimulation } from './simulate.ts';

export interface CalibrateOptions extends RunOptions {
  /** A folder or a glob of clean pictures like those that the job will meet. */
  readonly references?: string;
  /** Or else, how many pictures to draw from the prior. Their ranks are then tested too. */
  readonly fromPrior?: number;
}

const sourceSchema = z
  .object({
    references: z.string().min(1).optional(),
    fromPrior: z.int().min(1).max(1e6).optional(),
  })
  .refine(({ references, fromPrior }) => !references !== !fromPrior, {
    path: ['--references'],
    error: 'give either this folder of clean pictures, or --from-prior.',
  });

/** The draws among which a truth is ranked, unless `output.draws` says. */
const RANKED_DRAWS: number = 20;
const FOLDERS = { truth: 'references', observation: 'observations', runs: 'runs' } as const;

type Measured = { readonly intervals: Intervals; readonly truth: Tensor; readonly draws?: Tensor };

async function* measuredIn(out: string, items: readonly DatasetItem[]): AsyncIterable<Measured> {
  for (const item of items) {
    const folder = join(out, FOLDERS.runs, item.folder);
    const results = item.status === 'done' ? await readResults(folder, item.summary) : undefined;
    const { mean, std, lower, upper } = results?.maps ?? {};
    // Leaving out the pictures that went wrong would flatter the rest.
    if (!(mean && std && lower && upper)) {
      const reason = item.status === 'failed' ? item.error : `Delete ${folder}, and run it again.`;
      throw new InputError('--references', `${item.folder} has no intervals. ${reason}`);
    }
    const { shape, data } = await readArray(
      join(out, FOLDERS.truth, `${item.folder}.npy`),
      '--out',
    );
    const truth = { shape, data: data as Float32Array };
    yield { intervals: { mean, std, lower, upper }, truth, draws: results?.draws };
  }
}

function warningsOf(items: readonly DatasetItem[], ranks: RankTest | null): string[] {
  const warned = items.filter((item) => item.status === 'done' && item.summary.warnings.length > 0);
  const off = ranks?.statistics.filter(
    ({ shift, dispersion }) => Math.max(Math.abs(shift), Math.abs(dispersion)) > ranks.limit,
  );
  return [
    warned.length > 0 &&
      `${warned.length} of the ${items.length} runs have warnings. See ${FOLDERS.runs}/results.csv in the calibration's folder.`,
    !!off?.length &&
      `The truth's rank is not uniform in: ${off.map(({ name }) => name).join(', ')}. The draws do ` +
        'not follow the posterior. Run chains for longer, or choose a solver whose guarantee is exact.',
  ].filter((warning) => warning !== false);
}

async function fit(
  { job, isFromPrior }: References,
  out: string,
  items: readonly DatasetItem[],
): Promise<Calibration> {
  const { spec } = job;
  const { level } = spec.output;
  const calibrator = new Calibrator(spec.range[1] - spec.range[0]);
  const ranked = new Ranks();
  for await (const { intervals, truth, draws } of measuredIn(out, items)) {
    calibrator.add(intervals, truth);
    if (isFromPrior && draws) {
      ranked.add(truth.data, draws.data);
    }
  }
  const correction = calibrator.fit(level);
  if (!correction) {
    throw new InputError('range', 'no interval reaches the references. Check their units.');
  }
  const corrected = new CoverageTally();
  for await (const { intervals, truth } of measuredIn(out, items)) {
    calibrator.count(corrected, correct(intervals, correction), truth);
  }
  const ranks = isFromPrior && spec.output.draws !== 0 ? ranked.test() : null;
  return {
    version: 1,
    level,
    pictures: items.length,
    draws: drawsOf(spec),
    ...correction,
    raw: calibrator.rawCoverage(),
    corrected: corrected.coverage(),
    curve: calibrator.curve(),
    ranks,
    warnings: warningsOf(items, ranks),
    model: modelKeysOf(spec) as Calibration['model'],
    defaults: modelDefaultsOf(job) as Calibration['defaults'],
  };
}

function checkEnough(spec: JobSpec, pictures: number, field: string): void {
  if (guaranteeOf(solverOf(spec), spec.solver) === 'point' || drawsOf(spec) < 2) {
    throw new InputError('solver', 'gives one estimate, with no interval to correct. Draw more.');
  }
  const fewest = fewestPictures(spec.output.level);
  if (pictures < fewest) {
    throw new InputError(
      field,
      `${pictures} pictures cannot promise the level ${spec.output.level}. Give at least ${fewest}, and 100 to come close to it.`,
    );
  }
}

/** Only a folder that a calibration has begun may have its pictures replaced. */
function markFolder(out: string): void {
  const names = [FOLDERS.truth, FOLDERS.observation, CALIBRATION_FILE, REPORT_FILE, 'summary.json'];
  const mark = join(out, FOLDERS.runs, '.calibration');
  if (!existsSync(mark)) {
    refuseClash(
      out,
      names.find((name) => existsSync(join(out, name))),
      'calibration',
    );
  }
  readVersioned(join(out, CALIBRATION_FILE), CALIBRATION_VERSION);
  mkdirSync(join(out, FOLDERS.runs), { recursive: true });
  writeAtomically(mark, ['']);
}

async function carryOut(
  written: WrittenJob,
  { references, fromPrior = 0 }: z.output<typeof sourceSchema>,
  out: string,
  engine: Engine,
  control: Control,
): Promise<Calibration> {
  const found = references
    ? await referencesIn(references, written, out)
    : await referencesFromPrior(fromPrior, written);
  const { spec } = found.job;
  checkEnough(spec, found.pictures.length, references ? '--references' : '--from-prior');
  const [truth, observation, runs] = Object.values(FOLDERS).map((name) => join(out, name));
  const draws = fromPrior && spec.output.draws === 'auto' ? RANKED_DRAWS : spec.output.draws;
  const dataset: LoadedJob = {
    ...found.job,
    spec: {
      ...spec,
      observation: new ArrayOption(observation, {}, true),
      truth: new ArrayOption(truth),
      output: { ...spec.output, draws, scales: [] },
    },
  };
  // Another job is refused while the folder's pictures are still as they were.
  identifyShared(dataset, runs);
  markFolder(out);
  await measureAll(
    found,
    { truth, observation },
    (name) => holdsWork(join(runs, name)),
    control.signal,
  );
  const { items } = await runFiles(
    dataset,
    runs,
    engine,
    { ...control, group: groupOf(out) },
    (name) => seedFor(spec.seed + 1, name),
  );
  const calibration = await fit(found, out, items);
  writeVersioned(join(out, CALIBRATION_FILE), calibration);
  const { writeCalibrationReport } = await import('../io/report/calibration.ts');
  // Draws from the prior take their shape from one observation.
  const flags = references
    ? `--references ${FOLDERS.truth}`
    : `--from-prior ${fromPrior} --set observation=../${FOLDERS.observation}/${items[0].folder}.npy`;
  writeCalibrationReport(out, calibration, FOLDERS.runs, flags);
  return calibration;
}

/**
 * Measures reference pictures with the job's operator and noise, solves each, and fits a correction
 * to the intervals. A later job applies it through `output.calibration`.
 */
export function calibrate(job: string | Simulation, options: CalibrateOptions): Run<Calibration> {
  const { references, fromPrior, ...rest } = options;
  return launch(rest, async (settings) => {
    const source = parseOptions(sourceSchema, { references, fromPrior });
    const earlier = defaultsIn(resolve(options.out, FOLDERS.runs));
    const opened = keepDefaults(await openSimulation(job, settings), earlier);
    const { spec } = opened;
    // The job may already name the calibration that is about to be made.
    const written = {
      ...opened,
      spec: { ...spec, output: { ...spec.output, calibration: undefined } },
    };
    return { mostThreads: Infinity, carryOut: (...given) => carryOut(written, source, ...given) };
  });
}
