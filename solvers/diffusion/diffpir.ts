// DiffPIR (Zhu et al. 2023), and ProxDiffPIR (Melidonis et al., "Score-based denoising diffusion
// models for photon-starved image restoration problems"), which is the same for any likelihood f:
//
//   denoise   d = D(x, σ)
//   correct   x̂ = argmin f(x̂) + priorWeight·|x̂ − d|²/(2σ²), with x̂ ≥ 0 for counts
//   re-noise  x = x̂ + σ′·(√(1 − ζ)·(x − x̂)/σ + √ζ·z)
//
// The authors' codes take σ on [−1, 1] and x̂ on [0, 1], so their λ is 4·priorWeight for DiffPIR and
// 2·priorWeight for ProxDiffPIR. The last step goes to a level of 0.
import { z } from 'zod';
import { clip } from '../../numerics/vector.ts';
import { type DrawDefinition, drawOptions } from '../draws/family.ts';
import { solveOption } from './corrections/effort.ts';
import { map } from './corrections/optimise.ts';
import { around, type Estimate, priorWeightOption, tweedie } from './denoise.ts';
import { loopSolver, type Parts, type Setting } from './loop.ts';
import { proximapOption, withProximap } from './proximap.ts';
import { freshnessOption, mixedNoise } from './renoise.ts';
import { courseOf, courseOptions } from './start.ts';

const shared = z.strictObject({
  priorWeight: priorWeightOption(1),
  freshness: freshnessOption(0.5),
  origin: z
    .enum(['corrected', 'denoised'])
    .default('corrected')
    .describe(
      'the estimate whose difference from the noisy picture is the noise that is carried on: ' +
        'corrected or denoised',
    ),
  iterations: solveOption,
  proximap: proximapOption({ iterations: 8, levels: 1 }),
  ...courseOptions(100, 'quadratic'),
  ...drawOptions(),
});

function clipOption(usual: boolean): z.ZodDefault<z.ZodBoolean> {
  return z.boolean().default(usual).describe("keep a network's result between black and white");
}

const options = z.strictObject({
  kind: z.literal('diffpir'),
  ...shared.shape,
  clip: clipOption(false),
});

const proxOptions = z.strictObject({
  kind: z.literal('prox-diffpir'),
  ...shared.shape,
  clip: clipOption(true),
});

function parts(given: z.output<typeof shared> & { clip: boolean }, setting: Setting): Parts {
  const { scales } = setting;
  const { levels, start } = courseOf(given, setting);
  const denoise = withProximap(given.proximap, tweedie(setting), levels, setting);
  const { range } = scales.denoiser;
  const estimate: Estimate = (step, out) => {
    denoise(step, out);
    if (given.clip && range) {
      clip(out, out, range[0], range[1]);
    }
  };
  return {
    levels,
    start,
    denoise: around(estimate, ({ level }) => level ** 2 / given.priorWeight, setting),
    correct: map(setting, given.iterations),
    renoise: mixedNoise(given.freshness, given.origin),
  };
}

export const diffpir: DrawDefinition<typeof options> = loopSolver({
  summary: 'A diffusion with a least-squares step at each level; its spread is too narrow',
  options,
  guarantee: 'heuristic',
  noiseNeeds: ['white'],
  parts,
});

export const proxDiffpir: DrawDefinition<typeof proxOptions> = loopSolver({
  summary: 'DiffPIR with the true likelihood, down to a photon a pixel; its spread is too narrow',
  options: proxOptions,
  guarantee: 'heuristic',
  operatorNeeds: ['vjp'],
  parts,
});
