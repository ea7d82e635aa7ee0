// Operators that are known only by their values and, it may be, their VJP: graphs and plug-ins.
import type { Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { lazy } from '../../numerics/lazy.ts';
import { largestEigenvalue } from '../../numerics/power-iteration.ts';
import { sizeOf } from '../../numerics/space.ts';
import { type Differentiable, descend, jacobianNorm } from './opaque/fit.ts';
import { noAdjoint, type Operator, type OperatorContext } from './operator.ts';

/** For a Jacobian that is steeper at other unknowns that fit the observation than at the start. */
const HEADROOM: number = 2;

export type Values = Pick<
  Operator,
  'domain' | 'range' | 'forward' | 'forwardBatch' | 'estimateNoise'
>;

export function forwardOnly(values: Values, reason: InputError): Operator {
  function refuse(): never {
    const remedy = 'Or use a solver that needs no gradient: tempered-smc, aldi or enkg.';
    throw new InputError(reason.field, `${reason.problem} ${remedy}`);
  }
  return {
    ...values,
    spectrum: { least: 0, greatest: Infinity },
    isForwardOnly: true,
    adjoint: refuse,
    normal: refuse,
    start: refuse,
  };
}

export function linearOf(
  values: Values,
  instrument: Differentiable,
  { arena }: OperatorContext,
): Operator {
  const origin = arena.vector(sizeOf(values.domain));
  const image = arena.vector(instrument.measurements);
  function normal(x: Vector, out: Vector): void {
    instrument.forward(x, image);
    instrument.vjp(origin, image, out);
  }
  return {
    ...values,
    spectrum: { least: 0, greatest: largestEigenvalue(origin.length, normal) },
    adjoint: (y, out): void => instrument.vjp(origin, y, out),
    normal,
    start: (y, out): void => descend(instrument, y, out.fill(0)),
  };
}

export function nonlinearOf(
  values: Values,
  instrument: Differentiable,
  context: OperatorContext,
): Operator {
  const [black, white] = context.range ?? [0, 1];
  const start = (y: Vector, out: Vector): void =>
    descend(instrument, y, out.fill((black + white) / 2));
  const spectrum = lazy(() => {
    const x = context.arena.vector(sizeOf(values.domain)).fill((black + white) / 2);
    if (context.measured) {
      start(context.measured(), x);
    }
    return { least: 0, greatest: HEADROOM * jacobianNorm(instrument, x) };
  });
  return {
    ...values,
    get spectrum(): Operator['spectrum'] {
      return spectrum();
    },
    vjp: instrument.vjp,
    adjoint: noAdjoint,
    normal: noAdjoint,
    start,
  };
}
