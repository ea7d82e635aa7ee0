import type { FreeParameter } from '../../models/free-parameter.ts';
import type { Model, Parameters } from '../../models/model.ts';
import type { Arena, Vector } from '../../numerics/arena.ts';
import type { RandomStream } from '../../numerics/random.ts';
import { combine, copy } from '../../numerics/vector.ts';
import { naiveStart } from '../langevin/chain.ts';
import { coordinatesOf } from '../langevin/coordinates.ts';
import { myulaStep, myulaStride } from '../langevin/myula.ts';
import { priorTarget, type Target } from '../langevin/target.ts';
import {
  atRest,
  type Motion,
  REACH,
  trajectoryOn,
  USUAL_TRAJECTORY,
} from '../langevin/trajectory.ts';
import { SplitModel } from '../split/split-model.ts';
import type { EstimationOptions } from './options.ts';
import { couplingScore, weightScore } from './scores.ts';
import type { LatentModel, Pace } from './soul.ts';
import type { ParameterTrace } from './trace.ts';
import { couplingUnknown, firstCoupling, type Unknowns, weightUnknown } from './unknowns.ts';

export type Estimate = {
  readonly parameters: Parameters;
  readonly warnings: readonly string[];
  /** Absent where nothing was estimated. */
  readonly trace?: ParameterTrace;
};

export type SapgChain = {
  readonly position: Vector;
  readonly motion: Motion;
  /** The chain on the prior alone. Empty where the prior's means are known. */
  readonly priorPosition: Vector;
  readonly priorMotion: Motion;
};

export interface Sapg extends LatentModel<SapgChain> {
  /** The model's parameters, with `values` for its unknowns. */
  parametersAt(values: readonly Float64Array[]): Parameters;
}

/** MYULA's step as a share of the target's variance. It inflates that variance by half as much. */
const STEP_SHARE: number = 0.02;

/** The most steps that estimation takes: none if nothing is asked of it. */
export function lengthOf(options: EstimationOptions, unknowns: Unknowns): number {
  const { weights, coupling, others = [], wantsMean } = unknowns;
  const isNeeded = [...weights, coupling].includes('auto') || others.length > 0 || wantsMean;
  return isNeeded ? options.burnIn + options.warmUp + options.iterations : 0;
}

/** Hamiltonian trajectories during the warm-up, and MYULA steps outside it. */
function phasedMove(
  target: Target,
  step: EstimationOptions['step'],
  arena: Arena,
): (x: Vector, motion: Motion, random: RandomStream, pace: Pace) => void {
  const travel = trajectoryOn(target, USUAL_TRAJECTORY, arena);
  const stride = myulaStride(target, arena);
  return (x, motion, random, { isWarmUp, shrinkage }) => {
    if (isWarmUp) {
      travel(x, motion, random);
    } else {
      stride(x, random, shrinkage * myulaStep(target, step, STEP_SHARE));
    }
  };
}

/**
 * A job's model as SOUL sees it. With a prior's weights for unknowns this is SAPG (Vidal et al. 2020;
 * Pereyra, Vargas-Mieles and Zygalakis 2023, Algorithm 3). In a split model the chains are on z.
 *
 * Departure: the papers warm up at a θ₀ chosen by hand. Here θ starts from a guess and already moves
 * during the warm-up, whose Hamiltonian trajectories each go as far as hundreds of MYULA steps.
 */
export function createSapg(
  options: EstimationOptions,
  { weights, coupling, others = [] }: Unknowns,
  model: Model,
  arena: Arena,
): Sapg {
  const { size, prior, likelihood } = model;
  const { couplingRule: rule, step } = options;
  const split =
    coupling === undefined
      ? undefined
      : new SplitModel(model, coupling === 'auto' ? firstCoupling(model, rule) : coupling, arena);
  const { target, enter, leave, mirror } = coordinatesOf(model, arena, { reach: REACH });
  const move = phasedMove(split?.target() ?? target, step, arena);
  const freeWeights = [...weights.keys()].filter((k) => weights[k] === 'auto');
  const needsPriorChain = freeWeights.length > 0 && !prior.terms?.expect;
  const priorMove = needsPriorChain ? phasedMove(priorTarget(model), step, arena) : undefined;
  const scoreWeights = weightScore(model);
  const weightScores = new Float64Array(weights.length);
  const power = prior.terms?.statedAs?.power ?? 1;
  const freeSplit = coupling === 'auto' ? split : undefined;
  const scoreCoupling = freeSplit && couplingScore(freeSplit, rule, arena);
  const [ofPrior, ofNoise] = [prior, likelihood].map(({ parameters = [] }) =>
    parameters.filter(({ key }) => others.includes(key)),
  );
  const before = arena.vector(size);
  const [middle, offset] = [0, 1].map(() => arena.vector(ofNoise.length > 0 ? size : 0));

  /**
   * A draw of x for the likelihood's scores. A MYULA step inflates the variance most where the data
   * is strongest, which would pass for noise. Its midpoint has every Gaussian mode's true variance.
   */
  function drawForNoise(position: Vector, random: RandomStream, { isWarmUp }: Pace): Vector {
    const share = isWarmUp ? 0 : 0.5;
    combine(middle, share, before, 1 - share, position);
    if (split) {
      split.offset(middle, offset);
      combine(middle, 1, middle, 1, offset);
      split.perturb(middle, random);
    }
    return middle;
  }

  const named = (part: string, parameter: FreeParameter): FreeParameter & { name: string } => ({
    ...parameter,
    name: `${part}.${parameter.key}`,
  });
  const unknowns = [
    ...freeWeights.map((k) => weightUnknown(model, k)),
    ...ofPrior.map((parameter) => named('prior', parameter)),
    ...ofNoise.map((parameter) => named('noise', parameter)),
    ...(freeSplit ? [couplingUnknown(freeSplit, rule)] : []),
  ];

  return {
    unknowns,
    startChain: (): SapgChain => ({
      position: naiveStart(model, arena),
      motion: atRest(size, arena),
      priorPosition: priorMove ? naiveStart(model, arena) : arena.vector(0),
      priorMotion: atRest(priorMove ? size : 0, arena),
    }),
    move({ position, motion, priorPosition, priorMotion }, random, pace): void {
      copy(before, position);
      enter(position);
      move(position, motion, random, pace);
      mirror(motion.momentum, position);
      leave(position, position);
      priorMove?.(priorPosition, priorMotion, random, pace);
    },
    score({ position, priorPosition }, random, pace, out): void {
      let next = 0;
      if (freeWeights.length > 0) {
        scoreWeights(position, priorPosition, weightScores);
      }
      for (const k of freeWeights) {
        out[next++][0] = weightScores[k] * power * prior.weights[k] ** (1 - 1 / power);
      }
      for (const parameter of ofPrior) {
        parameter.score(position, out[next++]);
      }
      for (const parameter of ofNoise) {
        const score = out[next++];
        // The warm-up's variances are too rough to improve on the direct estimate of a noise level.
        if (!pace.isWarmUp || parameter.kind !== 'scale') {
          parameter.score(drawForNoise(position, random, pace), score);
        }
      }
      // The published rule is defined by a MYULA step.
      if (scoreCoupling && (!pace.isWarmUp || rule === 'consistent')) {
        out[next][0] = scoreCoupling(before, position, random);
      }
    },
    parametersAt(values): Parameters {
      const noise = { ...model.noise };
      const fitted: Record<string, number | number[]> = {};
      for (const [k, unknown] of unknowns.entries()) {
        unknown.set(values[k]);
        if (unknown.key in noise) {
          noise[unknown.key] = values[k][0];
        } else if (others.includes(unknown.key)) {
          fitted[unknown.key] = unknown.kind === 'list' ? [...values[k]] : values[k][0];
        }
      }
      return { noise, weights: [...prior.weights], coupling: split?.coupling, fitted };
    },
  };
}
