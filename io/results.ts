import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { stringify } from 'yaml';
import { ArrayOption } from '../models/options.ts';
import type { Json } from '../numerics/plain-data.ts';
import { isTensor, magnitudeOf, type Tensor } from '../numerics/tensor.ts';
import type { Metrics } from '../posterior/metrics.ts';
import type { Findings } from '../schedulers/findings.ts';
import type { OutputFormat } from '../schedulers/job/output.ts';
import { arraysOf, specToJson } from '../schedulers/job/packed.ts';
import type { TrainingFindings } from '../schedulers/training.ts';
import type { ParameterTrace } from '../solvers/estimation/trace.ts';
import { writeAtomically } from '../storage/atomic-write.ts';
import { readVersioned, writeVersioned } from '../storage/versioned-json.ts';
import { encodeNpy } from './arrays/npy.ts';
import { readArray } from './arrays/read.ts';
import { pictureRange, spreadRange } from './display-range.ts';
import { renderPreview } from './preview.ts';

export const MAP_NAMES = ['mean', 'std', 'lower', 'upper', 'mcse', 'rhat', 'ess'] as const;

/** Per-pixel results. A solver gives only those that it can stand behind. */
export type Maps = { readonly mean: Tensor } & {
  readonly [Name in (typeof MAP_NAMES)[number]]?: Tensor;
};

export interface Results {
  readonly maps: Maps;
  /** The draws that `output.draws` kept, as (chain, draw, ...). */
  readonly draws?: Tensor;
  /** The other NPY files, by name: `traces`, and those that the summary's `answers` name. */
  readonly extras: Readonly<Record<string, Tensor>>;
}

/** Such a name may come from another machine or a stored summary, and becomes a file's. */
const ARRAY_NAME: RegExp = /^[\w-]+$/;

/** Sorts a run's arrays by their names. */
export function resultsOf(arrays: Readonly<Record<string, Tensor>>): Results {
  const { draws, ...rest } = arrays;
  const stray = Object.keys(rest).find((name) => !ARRAY_NAME.test(name));
  if (stray !== undefined) {
    throw new Error(`${JSON.stringify(stray)} is no name for an array.`);
  }
  const [maps, extras] = [true, false].map((isMap) =>
    Object.fromEntries(
      Object.entries(rest).filter(([name]) => MAP_NAMES.some((each) => each === name) === isMap),
    ),
  );
  return { maps: maps as Maps, draws, extras };
}

type Heading = {
  /** The version of this file's format. */
  readonly version: 1;
  /** Identifies the job, whatever its number of samples. */
  readonly fingerprint: string;
};

/** The contents of summary.json for a finished run. */
export type Summary = Heading &
  Omit<Findings, 'parameterTrace'> & {
    readonly status: 'done';
    /** Null unless the job names a truth. */
    readonly metrics: Metrics | null;
    /** The correction behind lower-calibrated.npy and upper-calibrated.npy, and their coverage. */
    readonly calibration?: {
      readonly scale: number;
      readonly pictures: number;
      readonly coverage: number | null;
    };
    /** What has been written beside the NPY files. */
    readonly formats: readonly OutputFormat[];
    /** The NPY files, without their extension. */
    readonly arrays: readonly string[];
  };

export type UnfinishedSummary = Heading & {
  readonly status: 'running' | 'interrupted' | 'failed';
  readonly error?: string;
};

/** The contents of summary.json for a dataset. Each file's own is in its folder. */
export type DatasetSummary = Heading & {
  readonly status: 'done' | UnfinishedSummary['status'];
  readonly files: number;
  readonly done: number;
  readonly failed: number;
};

/** The contents of summary.json for a finished training. */
export type TrainingSummary = Heading &
  TrainingFindings & {
    readonly status: 'done';
    /** The ONNX files beside it. */
    readonly models: readonly string[];
  };

export type AnySummary = Summary | TrainingSummary | UnfinishedSummary | DatasetSummary;

export const REPORT_FILE: string = 'report.html';
export const IDENTITY_FILE: string = 'identity.json';
const SUMMARY_VERSION: number = 1;

const FILES: readonly string[] = [
  ...MAP_NAMES.map((name) => `${name}.npy`),
  'draws.npy',
  'traces.npy',
  'mean.png',
  'std.png',
  'job.yaml',
  'estimation.csv',
  'results.csv',
  REPORT_FILE,
  IDENTITY_FILE,
];

/** The first file in `out` that a run would overwrite. */
export function firstClash(out: string): string | undefined {
  return ['summary.json', ...FILES].find((name) => existsSync(join(out, name)));
}

/** The summary in `out`, if there is one that a run wrote. A later release's is refused. */
export function readSummary(out: string): AnySummary | undefined {
  const summary = readVersioned(join(out, 'summary.json'), SUMMARY_VERSION);
  return typeof summary?.fingerprint === 'string' ? (summary as AnySummary) : undefined;
}

export function writeSummary<Kind extends Heading>(out: string, summary: Kind): void {
  writeVersioned(join(out, 'summary.json'), summary);
}

/** Writes estimation.csv. Its cells are numbers and the program's own keys, so none needs quoting. */
export function writeParameterTrace(out: string, { columns, rows }: ParameterTrace): void {
  const lines = [columns, ...rows].map((cells) => `${cells.join(',')}\n`);
  writeAtomically(join(out, 'estimation.csv'), [lines.join('')]);
}

export function readParameterTrace(out: string): ParameterTrace | undefined {
  const path = join(out, 'estimation.csv');
  if (!existsSync(path)) {
    return undefined;
  }
  const lines = readFileSync(path, 'utf8').trim().split(/\r?\n/);
  const [columns, ...rows] = lines.map((line) => line.split(','));
  return { columns, rows: rows.map((cells) => cells.map(Number)) };
}

/** Writes a job or a recipe so that it runs from where it lies. Arrays in memory are saved beside it. */
export function writeJob(
  out: string,
  { spec, folder }: { readonly spec: object; readonly folder: string },
  file: string = 'job.yaml',
): void {
  const fields = new Map(arraysOf(spec).map(([field, array]) => [array, field]));
  const json = specToJson(spec, (array): Json => {
    const { source, path } = array;
    if (!isTensor(source)) {
      if (path === undefined) {
        return source;
      }
      const moved = relative(out, resolve(folder, path));
      return array instanceof ArrayOption ? array.writtenAs(moved) : moved;
    }
    const name = `inputs/${fields.get(array)}.npy`;
    mkdirSync(dirname(join(out, name)), { recursive: true });
    writeAtomically(join(out, name), [encodeNpy(array.value as Tensor)]);
    return name;
  });
  writeAtomically(join(out, file), [stringify(json)]);
}

/** The arrays of the finished run in `out`, unless one of them is missing or damaged. */
export async function readResults(out: string, { arrays }: Summary): Promise<Results | undefined> {
  const found: Record<string, Tensor> = {};
  for (const name of arrays.filter((each) => ARRAY_NAME.test(each))) {
    const request = { mostAxes: Infinity };
    const stored = await readArray(join(out, `${name}.npy`), '--out', request).catch(() => {});
    if (!(stored?.data instanceof Float32Array)) {
      return undefined;
    }
    const { shape, data, isComplex } = stored;
    found[name] = { shape, data, ...(isComplex && { isComplex }) };
  }
  return found.mean && resultsOf(found);
}

/** Writes the NPY files and the previews. */
export async function writeResults(
  out: string,
  { maps, draws, extras }: Results,
  range: readonly [number, number],
): Promise<void> {
  const mean = magnitudeOf(maps.mean);
  const std = maps.std && magnitudeOf(maps.std);
  // They are compressed on other threads while the arrays are written.
  const previews = {
    mean: renderPreview(mean, { range: pictureRange(mean.data, range), palette: 'grey' }),
    ...(std && { std: renderPreview(std, { range: spreadRange(std.data), palette: 'heat' }) }),
  };
  for (const [name, array] of Object.entries({ ...maps, ...extras, ...(draws && { draws }) })) {
    writeAtomically(join(out, `${name}.npy`), [encodeNpy(array)]);
  }
  for (const [name, preview] of Object.entries(previews)) {
    writeAtomically(join(out, `${name}.png`), [await preview]);
  }
}
