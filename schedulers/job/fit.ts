// Which solvers suit which models. A mismatch is refused before any file is read.
import { definitionOf, entriesOf, kindOf, type PartOptions } from '../../models/definition.ts';
import { noiseOf, operatorOf, priorOf } from '../../models/model.ts';
import type { Capability } from '../../models/priors/prior.ts';
import { InputError } from '../../numerics/failure.ts';
import type { Solver } from '../../solvers/family.ts';
import { solvers } from '../../solvers/list.ts';

type Parts = Readonly<Record<'operator' | 'noise' | 'prior', PartOptions>>;

/** A job that names no solver gets the first of these that fits its model. */
export const USUAL_SOLVERS = ['uhmc', 'pnp-ula', 'tempered-smc', 'dps', 'pnp-hvae'] as const;
export type UsualSolver = (typeof USUAL_SOLVERS)[number];

/** No chain crosses between separate modes, so under such a prior this comes first. */
const FOR_MIXTURES: string = 'tempered-smc';

/** Noise that has no likelihood passes: the job may only be simulated, and a run will refuse it. */
function lackOfNoise({ noiseNeeds = [] }: Solver, { noise }: Parts): string | undefined {
  const offers = noiseOf(noise).offers?.(noise) ?? ['likelihood'];
  const isLacking =
    offers.includes('likelihood') && noiseNeeds.some((need) => !offers.includes(need));
  const found = noise.kind === 'gaussian' ? 'has one for each pixel' : `is ${noise.kind}`;
  return isLacking ? `gaussian noise of one level, and this ${found}` : undefined;
}

/** What the solver asks of the model in vain, as words that follow "needs". */
function lackOf(solver: Solver, parts: Parts): string | undefined {
  const { operator, prior } = parts;
  const { needs, otherNeeds, operatorNeeds = ['adjoint'] } = solver;
  const stated = operatorOf(operator).offers?.(operator) ?? ['adjoint'];
  const offers = stated.includes('adjoint') ? [...stated, 'vjp'] : stated;
  const ofOperator = operatorNeeds.filter((need) => !offers.includes(need)).join(' and ');
  const isOffered = (need: Capability): boolean => priorOf(prior).offers.includes(need);
  const unmet = otherNeeds?.every(isOffered) ? [] : needs.filter((need) => !isOffered(need));
  const ofPrior = unmet.join(' and ');
  if (ofOperator) {
    return `the operator's ${ofOperator}, which this ${operator.kind} does not give`;
  }
  return ofPrior
    ? `the prior's ${ofPrior}, which ${prior.kind} does not give`
    : lackOfNoise(solver, parts);
}

export function usualSolver(parts: Parts): string {
  const fits = (kind: string): boolean => !lackOf(definitionOf<Solver>(solvers, { kind }), parts);
  const kinds = parts.prior.kind === 'mixture' ? [FOR_MIXTURES, ...USUAL_SOLVERS] : USUAL_SOLVERS;
  return kinds.find(fits) ?? USUAL_SOLVERS[0];
}

export function checkFit(solver: Solver, parts: Parts): void {
  const lack = lackOf(solver, parts);
  if (lack) {
    const others = entriesOf<Solver>(solvers)
      .filter((other) => !lackOf(other, parts))
      .map(kindOf);
    const remedy =
      others.length > 0
        ? `Use one of: ${others.join(', ')}.`
        : `No solver suits ${parts.operator.kind} with ${parts.prior.kind}: choose another prior.`;
    throw new InputError('solver.kind', `${kindOf(solver)} needs ${lack}. ${remedy}`);
  }
  const { prior } = parts;
  const { weights, unknowns } = priorOf(prior);
  const isOpen = weights(prior).includes('auto') || unknowns?.(prior).length;
  if (solver.family.needsFixedPrior && isOpen) {
    const [key] = Object.entries(prior).find(([, value]) => value === 'auto') ?? ['weight'];
    throw new InputError(
      `prior.${key}`,
      `is auto, and ${kindOf(solver)} does not estimate it. Give a number, such as the one that a ` +
        'run with uhmc reports.',
    );
  }
}
