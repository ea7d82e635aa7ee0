import { z } from 'zod';
import type { Model } from '../../models/model.ts';
import { positiveOrAuto } from '../../models/options.ts';
import type { Arena, Vector } from '../../numerics/arena.ts';
import type { RandomStream } from '../../numerics/random.ts';
import { combine, copy, dot, scale } from '../../numerics/vector.ts';
import {
  chainFamily,
  chainOptions,
  type Sampler,
  type SolverDefinition,
  type Tuning,
} from '../solver.ts';
import { SplitModel } from '../split/split-model.ts';
import { startingPoint } from './chain.ts';
import { coordinatesOf } from './coordinates.ts';

const options = z.strictObject({
  kind: z.literal('mala'),
  ...chainOptions({ burnIn: 10000, samples: 10000, thin: 1 }),
  step: positiveOrAuto.default('auto').describe('δ; auto adapts it during burn-in'),
});

type State = {
  /** In the coordinates of `coordinatesOf`. */
  readonly position: Vector;
  readonly gradient: Vector;
  /** M∇U */
  readonly drift: Vector;
  energy: number;
  step: number;
  /** Proposals since burn-in, and how many of them were accepted. */
  proposed: number;
  accepted: number;
};

/** The most efficient rate in many dimensions (Roberts and Rosenthal 1998). */
const BEST_ACCEPTANCE: number = 0.574;
const POOR_ACCEPTANCE: number = 0.1;

function tuningOf({ step, accepted, proposed }: State): Tuning {
  const acceptance = accepted / proposed;
  const warning =
    `MALA accepted ${(100 * acceptance).toFixed(1)}% of its proposals. ` +
    'Set solver.step to auto with a longer solver.burnIn, or raise prior.iterations.';
  return {
    settings: { step, acceptance },
    warnings: acceptance < POOR_ACCEPTANCE ? [warning] : [],
  };
}

/** A preconditioner M. */
interface Metric {
  /** out = Mx */
  apply(x: Vector, out: Vector): void;
  /** out ~ N(0, M) */
  draw(random: RandomStream, out: Vector): void;
}

const IDENTITY: Metric = {
  apply: (x, out) => copy(out, x),
  draw: (random, out) => random.normals(out),
};

/**
 * M = (I + vAᵀA/σ²)⁻¹ for the prior's variance v, so that sharp data does not hold back the
 * directions that it says nothing about. It needs an exact solve, or the chain would not be exact.
 */
function dataMetric(model: Model, arena: Arena): Metric | undefined {
  const { resolvent } = model.operator;
  const { quadratic } = model.likelihood;
  if (!resolvent || !quadratic) {
    return undefined;
  }
  const variance = model.prior.variance();
  const shift = quadratic.sigma ** 2 / variance;
  const split = new SplitModel(model, variance, arena);
  return {
    apply(x, out): void {
      resolvent.solve(shift, x, out);
      scale(out, shift, out);
    },
    draw(random, out): void {
      split.perturb(out.fill(0), random);
      scale(out, variance ** -0.5, out);
    },
  };
}

/**
 * MALA (Roberts and Tweedie 1996) on the smoothed posterior: the proposal
 * x′ = x − δM∇U(x) + √(2δ) ξ, with ξ ~ N(0, M), is kept with the Metropolis–Hastings probability. It
 * has no step-size bias, which makes it the reference for the others. A step on `auto` adapts during
 * the burn-in and is then frozen. With a step that is given, M = I.
 */
export const mala: SolverDefinition<typeof options> = {
  summary: 'Metropolis-adjusted Langevin: slow, and free of step-size bias',
  family: chainFamily,
  guarantee: 'exact',
  needs: ['gradient', 'density'],
  operatorNeeds: ['vjp'],
  options,
  create({ step, burnIn }, { model, arena }): Sampler<State> {
    const { size, likelihood, prior } = model;
    const { target, enter, leave } = coordinatesOf(model, arena);
    const metric = (step === 'auto' && dataMetric(model, arena)) || IDENTITY;
    const [stride, proposal, gradient, drift, x] = [0, 1, 2, 3, 4].map(() => arena.vector(size));

    // The true energy, even where a count's gradient is bent: any drift makes a valid proposal.
    function energyAt(position: Vector): number {
      leave(position, x);
      return likelihood.energy(x) + (prior.energy?.(x, model.smoothing()) ?? Number.NaN);
    }

    return {
      init(random): State {
        const position = startingPoint(model, random, arena);
        enter(position);
        target.gradient(position, gradient);
        metric.apply(gradient, drift);
        return {
          position,
          gradient: arena.copyOf(gradient),
          drift: arena.copyOf(drift),
          energy: energyAt(position),
          step: step === 'auto' ? 1 / (target.lipschitz() * Math.cbrt(size)) : step,
          proposed: 0,
          accepted: 0,
        };
      },
      step(state, random, index): void {
        metric.draw(random, stride);
        combine(stride, -state.step, state.drift, Math.sqrt(2 * state.step), stride);
        combine(proposal, 1, state.position, 1, stride);
        target.gradient(proposal, gradient);
        metric.apply(gradient, drift);
        const energy = energyAt(proposal);
        // The log ratio of the two proposal densities, in a form that needs no M⁻¹.
        const work = (dot(stride, state.gradient) + dot(stride, gradient)) / 2;
        const drag = (state.step / 4) * (dot(state.gradient, state.drift) - dot(gradient, drift));
        const logRatio = state.energy - energy + work + drag;
        const chance = Number.isNaN(logRatio) ? 0 : Math.exp(Math.min(0, logRatio));
        const isAccepted = random.uniform() < chance;
        if (isAccepted) {
          copy(state.position, proposal);
          copy(state.gradient, gradient);
          copy(state.drift, drift);
          state.energy = energy;
        }
        if (index >= burnIn) {
          state.proposed++;
          state.accepted += Number(isAccepted);
        } else if (step === 'auto') {
          state.step *= Math.exp((chance - BEST_ACCEPTANCE) / (1 + index / 10) ** 0.6);
        }
      },
      draw({ position }, _random, record): void {
        leave(position, x);
        record(x, x);
      },
      tuning: tuningOf,
    };
  },
};
