import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { bindInput } from '../io/job.ts';
import { type Defaults, parseWithDefaults } from '../io/job-defaults.ts';
import { applySettings, readJobFile } from '../io/job-file.ts';
import { type TrainingSummary, writeJob, writeSummary } from '../io/results.ts';
import { readTrainingPictures } from '../io/training-pictures.ts';
import { Arena } from '../numerics/arena.ts';
import { arraysOf } from '../schedulers/job/packed.ts';
import { packRecipe, parseRecipe } from '../schedulers/job/recipe.ts';
import type { TrainingFindings } from '../schedulers/training.ts';
import { type Recipe, shardCount } from '../solvers/training/options.ts';
import { Trainer } from '../solvers/training/trainer.ts';
import { writeAtomically } from '../storage/atomic-write.ts';
import { blobIdOf } from '../storage/blob-folder.ts';
import type { Computed } from './engine.ts';
import { anotherJob, defaultsIn, identify } from './identity.ts';
import type { Recipe as WrittenRecipe } from './inputs.ts';
import { launch, type Run, type RunOptions } from './run.ts';
import { type RunFolder, refuseClash } from './run-folder.ts';
import { runInFolder, type Undertaking } from './run-in-folder.ts';

export interface TrainingResult {
  readonly summary: TrainingSummary;
  /** The paths of the ONNX files. A denoiser or a flow has one. */
  readonly models: readonly string[];
}

const RECIPE_FILE: string = 'recipe.yaml';
/** Longer than a sampling job's, since each segment reads the pictures again. */
const CHECKPOINT_SECONDS: number = 30;

/** Writes the recipe so that it runs from where it lies. */
function writeRecipe(out: string, recipe: Recipe, folder: string): void {
  const source = recipe.data.pictures;
  const pictures =
    source && !isAbsolute(source) ? relative(out, resolve(folder, source)) || '.' : source;
  writeJob(out, { spec: { ...recipe, data: { ...recipe.data, pictures } }, folder }, RECIPE_FILE);
}

function guardFolder(
  { path, summary }: RunFolder,
  stems: readonly string[],
  fingerprint: string,
): void {
  if (summary && summary.status !== 'failed' && summary.fingerprint !== fingerprint) {
    throw anotherJob(path);
  }
  const written = [RECIPE_FILE, ...stems.map((stem) => `${stem}.onnx`)];
  refuseClash(path, summary ? undefined : written.find((name) => existsSync(join(path, name))));
}

async function publish(
  out: string,
  fingerprint: string,
  { findings, maps }: Computed,
): Promise<TrainingResult> {
  const models = Object.entries(maps).map(([stem, bytes]) => {
    const name = `${stem}.onnx`;
    // The names come back from the engine, which may be another machine.
    if (!/^[\w-]+$/.test(stem)) {
      throw new Error(`${JSON.stringify(name)} is no name for a model.`);
    }
    writeAtomically(join(out, name), [bytes as Uint8Array]);
    return name;
  });
  const summary: TrainingSummary = {
    version: 1,
    status: 'done',
    models,
    fingerprint,
    ...(findings as TrainingFindings),
  };
  (await import('../io/report/training.ts')).writeTrainingReport(out, RECIPE_FILE, summary);
  writeSummary(out, summary);
  return { summary, models: models.map((name) => join(out, name)) };
}

async function undertake(
  recipe: Recipe,
  defaults: Defaults,
  folder: string,
  out: string,
): Promise<Undertaking<TrainingResult>> {
  for (const [field, input] of arraysOf(recipe)) {
    await bindInput(input, field, folder);
  }
  // Built once here, so that files that do not fit each other are refused before any work.
  const stems = Arena.scoped((arena) => Object.keys(new Trainer(recipe, arena).publish()));
  const pictures = await readTrainingPictures(recipe.data, folder, out);
  const identity = identify(packRecipe(recipe, pictures, { save: blobIdOf }), defaults, out);
  const { fingerprint } = identity;
  return {
    identity,
    pack: (blobs) => packRecipe(recipe, pictures, blobs),
    guard: (claimed) => guardFolder(claimed, stems, fingerprint),
    record: () => writeRecipe(out, recipe, folder),
    publish: (computed) => publish(out, fingerprint, computed),
  };
}

/** Trains a network. `recipe` is the path of a recipe file, or the same keys as an object. */
export function train(recipe: string | WrittenRecipe, options: RunOptions): Run<TrainingResult> {
  const checkpointSeconds = options.checkpointSeconds ?? CHECKPOINT_SECONDS;
  return launch({ ...options, checkpointSeconds }, async (settings) => {
    const isFile = typeof recipe === 'string';
    const written = isFile ? await readJobFile(recipe, 'recipe') : recipe;
    const { spec: checked, defaults } = parseWithDefaults(
      parseRecipe,
      applySettings(written, settings),
      defaultsIn(resolve(options.out)),
    );
    const folder = resolve(isFile ? dirname(recipe) : '.');
    return {
      mostThreads: shardCount(checked),
      carryOut: async (out, engine, control) =>
        runInFolder(await undertake(checked, defaults, folder, out), out, engine, control),
    };
  });
}
