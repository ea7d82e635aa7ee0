import { z } from 'zod';
import type { Model } from '../../models/model.ts';
import { countOrAuto } from '../../models/options.ts';
import type { Vector } from '../../numerics/arena.ts';
import { DivergenceError } from '../../numerics/failure.ts';
import { copy } from '../../numerics/vector.ts';
import { checkDiffusion } from '../diffusion/scales.ts';
import type { Tuning } from '../solver.ts';
import {
  checkEnsemble,
  type EnsembleDefinition,
  type EnsembleMethod,
  ensembleFamily,
  ensembleOptions,
} from './family.ts';
import { flowStepsOption } from './latent.ts';
import { Misfit } from './misfit.ts';
import { crankNicolson, randomWalk } from './proposals.ts';
import { effectiveSize, Smc } from './smc.ts';

const options = z.strictObject({
  kind: z.literal('tempered-smc'),
  ...ensembleOptions(1024),
  essShare: z
    .number()
    .min(0.05)
    .max(0.99)
    .default(0.5)
    .describe(
      'the effective sample size that each stage leaves, as a share of the particles; more ' +
        'takes more stages',
    ),
  iterations: countOrAuto(1, 100_000)
    .default('auto')
    .describe('Metropolis moves in each stage; auto is 5 for each unknown, from 10 to 200'),
  flowSteps: flowStepsOption,
});

const ACCEPTANCE: number = 0.3;
/** A random walk needs about this many moves for each unknown to forget where it was. */
const MOVES_PER_UNKNOWN: number = 5;
const MOST_STAGES: number = 10_000;

function canWalk({ prior }: Model): boolean {
  return Boolean(prior.energy && (prior.draw ?? prior.fromLatent));
}

/** The power, at most `room`, at which the likelihoods as weights have this ESS. */
function nextPower(logLikelihoods: Float64Array, ess: number, room: number): number {
  const peak = logLikelihoods.reduce((a, b) => Math.max(a, b));
  const isGentle = (power: number): boolean =>
    effectiveSize(logLikelihoods.map((value) => Math.exp(power * (value - peak)))) >= ess;
  if (isGentle(room)) {
    return room;
  }
  let [low, high] = [1e-40, room];
  while (high > 1.001 * low) {
    const middle = Math.sqrt(low * high);
    [low, high] = isGentle(middle) ? [middle, high] : [low, middle];
  }
  return low;
}

/**
 * Adaptive tempered SMC (Del Moral, Doucet and Jasra 2006; Jasra et al. 2011), on the targets
 * prior × L^β. From draws of the prior and β = 0, until β = 1:
 *
 *     δ = the step at which the weights L^δ leave the wanted ESS, or all of 1 − β
 *     w = L^δ;  β += δ;  resample
 *     give each particle some Metropolis moves for the new target
 *
 * One step here is one move, after which the stride is nudged towards 30% acceptance. A prior with
 * no density is moved in the latent noise of its probability flow.
 */
export const temperedSmc: EnsembleDefinition<typeof options> = {
  summary: 'Particles annealed from the prior, for modes and the evidence in small problems',
  family: ensembleFamily,
  guarantee: 'exact',
  needs: ['denoiser'],
  operatorNeeds: [],
  options,
  steps: ({ iterations }) => 5 * (iterations === 'auto' ? 20 : iterations),
  check(given, model): void {
    checkEnsemble(given, model);
    if (!canWalk(model)) {
      checkDiffusion(model);
    }
  },
  create(given, context): EnsembleMethod {
    const { model, ensemble } = context;
    const needed = MOVES_PER_UNKNOWN * model.size;
    const moves =
      given.iterations === 'auto' ? Math.min(200, Math.max(10, needed)) : given.iterations;
    const proposal = canWalk(model) ? randomWalk(context) : crankNicolson(given.flowSteps, context);
    const misfit = new Misfit(model, ensemble);
    const smc = new Smc(ensemble);
    const [position, trial] = [0, 1].map(() => ensemble.rows(model.size));
    const [logLikelihood, energy, trialLikelihood, uniforms] = [0, 1, 2, 3].map(
      () => new Float64Array(ensemble.held),
    );
    const tempering = { temperature: 0, stride: proposal.firstStride, acceptance: 0 };

    async function heat(): Promise<void> {
      const all = await smc.share(logLikelihood);
      if (model.likelihood.isNonNegative && all.every((value) => value === -Infinity)) {
        throw new DivergenceError(
          'Every draw of the prior has a negative value, which counts of photons rule out. ' +
            'Give a prior that lies above zero, or use a chain.',
        );
      }
      const room = 1 - tempering.temperature;
      const power = nextPower(all, given.essShare * ensemble.size, room);
      tempering.temperature = power === room ? 1 : tempering.temperature + power;
      smc.multiply(all, tempering.temperature, power);
      await smc.resample([position.all, logLikelihood, energy]);
      await proposal.adapt?.(position);
      tempering.acceptance = 0;
    }

    async function move(): Promise<void> {
      const { temperature, stride } = tempering;
      for (const [j, row] of position.each.entries()) {
        const random = ensemble.random(j);
        proposal.propose(row, stride, random, trial.each[j]);
        uniforms[j] = random.uniform();
      }
      misfit.logLikelihoods(proposal.decode(trial), trialLikelihood);
      const [accepted] = await ensemble.average(1, (j, count) => {
        const trialEnergy = proposal.energy(trial.each[j]);
        const gain = temperature * (trialLikelihood[j] - logLikelihood[j]);
        if (Math.log(uniforms[j]) < gain + energy[j] - trialEnergy) {
          copy(position.each[j], trial.each[j]);
          logLikelihood[j] = trialLikelihood[j];
          energy[j] = trialEnergy;
          count[0]++;
        }
      });
      tempering.stride = Math.min(proposal.longestStride, stride * Math.exp(accepted - ACCEPTANCE));
      tempering.acceptance += accepted / moves;
    }

    return {
      resident: { position: position.all, logLikelihood, energy },
      shared: { smc: smc.state, tempering, proposal: proposal.state },
      smc,
      init(): void {
        for (const [j, row] of position.each.entries()) {
          proposal.draw(ensemble.random(j), row);
          energy[j] = proposal.energy(row);
        }
        misfit.logLikelihoods(proposal.decode(position), logLikelihood);
      },
      async step(index): Promise<boolean> {
        if (index === MOST_STAGES * moves) {
          throw new DivergenceError(
            `Tempering had not ended after ${MOST_STAGES} stages. Check noise.sigma, or use a chain.`,
          );
        }
        if (index % moves === 0) {
          await heat();
        }
        await move();
        return tempering.temperature < 1 || (index + 1) % moves !== 0;
      },
      draws: (): readonly Vector[] => proposal.decode(position).each,
      tuning: (): Tuning => ({
        settings: { proposal: proposal.name, iterations: moves, acceptance: tempering.acceptance },
        warnings:
          moves < model.size
            ? [
                `${moves} moves a stage cannot mix ${model.size} unknowns, so the spread and the ` +
                  `evidence may be too low. Raise solver.iterations towards ${needed}, or use a chain.`,
              ]
            : [],
      }),
    };
  },
};
