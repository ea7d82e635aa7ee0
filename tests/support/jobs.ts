import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { run } from '../../index.ts';
import { loadJob, openJob } from '../../io/job.ts';
import { createJobModel } from '../../schedulers/job/spec.ts';
import { mean } from './vectors.ts';

/** A folder that lasts as long as the current test. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'posteriori-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function solve(job, options = {}) {
  return run(job, { out: scratchFolder(), ...options }).result;
}

export function filled(shape, value) {
  return { shape, data: new Float32Array(shape.reduce((a, b) => a * b)).fill(value) };
}

/** A job's spec and model, on this thread. */
export async function modelOf(job, arena) {
  const { spec } = await loadJob(await openJob(job));
  return { spec, model: createJobModel(spec, arena) };
}

/** Independent estimates must average to the answer within four standard errors. */
export function expectAverage(estimates, answer, slack = 0) {
  const values = Array.from(estimates);
  const average = mean(values);
  const error = Math.sqrt(mean(values.map((v) => (v - average) ** 2)) / (values.length - 1));
  expect(Math.abs(average - answer), `${average} ± ${error} against ${answer}`).toBeLessThan(
    4 * error + slack,
  );
  return error;
}

/** Each pixel's mean square about the known mean. Unlike a variance, autocorrelation does not bias it. */
export function meanSquares({ maps, summary }, meanAt) {
  const shrink = 1 - 1 / summary.draws;
  return maps.std.data.map((std, i) => shrink * std ** 2 + (maps.mean.data[i] - meanAt(i)) ** 2);
}

export function rootMeanSquare(values) {
  return Math.sqrt(mean(Array.from(values, (value) => value ** 2)));
}
