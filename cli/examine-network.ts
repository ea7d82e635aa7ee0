import { loadJob, openJob } from '../io/job.ts';
import { priorOf } from '../models/model.ts';
import { type Description, mergeDescriptions } from '../models/networks/denoiser/description.ts';
import { type DenoiserDiagnostics, diagnose } from '../models/networks/denoiser/diagnostics.ts';
import { trialPicture } from '../models/networks/denoiser/trial.ts';
import type { Device } from '../models/networks/session.ts';
import { Arena } from '../numerics/arena.ts';
import { InputError } from '../numerics/failure.ts';
import { RandomStream } from '../numerics/random.ts';

export interface NetworkReport {
  readonly description: Description;
  readonly notes: readonly string[];
  /** The σ of the diagnostics, as a share of the range. */
  readonly noiseLevel: number;
  /** Means over noisy patches of generated pictures. */
  readonly diagnostics: DenoiserDiagnostics;
}

const PATCHES: number = 4;
const PATCH: { rows: number; columns: number } = { rows: 32, columns: 32 };
const LEVEL: number = 25 / 255;

/** Describes and diagnoses an ONNX denoiser. `settings` are a job's, such as `prior.prediction=noise`. */
export async function examineNetwork(
  model: string,
  settings: readonly string[],
  device: Device,
): Promise<NetworkReport> {
  const job = { observation: 0, prior: { kind: 'denoiser', model } };
  const { spec, notes } = await loadJob(await openJob(job, settings));
  const description = spec.prior.kind === 'denoiser' ? mergeDescriptions(spec.prior) : {};
  const space = { extent: [PATCH.rows, PATCH.columns], channels: description.channels ?? 1 };
  return Arena.scoped((arena) => {
    const { denoiser } = priorOf(spec.prior).create(spec.prior, { space, device, arena });
    if (!denoiser) {
      throw new InputError('--set', `${spec.prior.kind} has no denoiser. Leave prior.kind alone.`);
    }
    const noiseLevel = denoiser.nearest(LEVEL);
    const patches = Array.from({ length: PATCHES }, (_, shard) => {
      const { clean, noise } = trialPicture(PATCH, space.channels, shard);
      const x = arena.copyOf(clean.map((value, i) => value + noiseLevel * noise[i]));
      const random = new RandomStream({ seed: 0, purpose: 'diagnostics', shard }, arena);
      return diagnose((input, out) => denoiser.denoise(input, noiseLevel, out), x, random, arena);
    });
    const mean = (key: keyof DenoiserDiagnostics): number =>
      patches.reduce((sum, patch) => sum + patch[key], 0) / PATCHES;
    const diagnostics = {
      homogeneity: mean('homogeneity'),
      jacobianHomogeneity: mean('jacobianHomogeneity'),
      asymmetry: mean('asymmetry'),
      spectralRadius: mean('spectralRadius'),
    };
    return { description, notes, noiseLevel, diagnostics };
  });
}
