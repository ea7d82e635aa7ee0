import { z } from 'zod';
import type { Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { lazy } from '../../numerics/lazy.ts';
import { largestEigenvalue } from '../../numerics/power-iteration.ts';
import { type Space, shapeOf, sizeOf } from '../../numerics/space.ts';
import { describeShape } from '../../numerics/tensor.ts';
import { networkOption } from '../options.ts';
import { operatorFault } from './check.ts';
import { type Differentiable, descend, jacobianNorm } from './onnx/fit.ts';
import { FIELD, ForwardGraph } from './onnx/graph.ts';
import { fromGraph, layoutOf, spaceOfAxes, toGraph } from './onnx/layout.ts';
import {
  givenSpace,
  noAdjoint,
  type Operator,
  type OperatorContext,
  type OperatorDefinition,
} from './operator.ts';

const options = z.strictObject({
  kind: z.literal('onnx'),
  model: networkOption.describe('An ONNX file that maps a batch of unknowns to their measurements'),
  shape: z
    .array(z.int().positive())
    .min(1)
    .max(3)
    .optional()
    .describe("The shape of the unknown; by default the graph's, or else the observation's"),
  linear: z
    .boolean()
    .default(false)
    .describe(
      'The graph is linear, so that solvers that need an adjoint can use it. It is checked',
    ),
});

/** For a Jacobian that is steeper at other unknowns that fit the observation than at the start. */
const HEADROOM: number = 2;

type Values = Pick<Operator, 'domain' | 'range' | 'forward' | 'forwardBatch' | 'estimateNoise'>;

function forwardOnly(values: Values, reason: InputError): Operator {
  function refuse(): never {
    const remedy = 'Or use a solver that needs no gradient: tempered-smc, aldi or enkg.';
    throw new InputError(FIELD, `${reason.problem} ${remedy}`);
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

function linearOf(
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
  const operator: Operator = {
    ...values,
    spectrum: { least: 0, greatest: largestEigenvalue(origin.length, normal) },
    adjoint: (y, out): void => instrument.vjp(origin, y, out),
    normal,
    start: (y, out): void => descend(instrument, y, out.fill(0)),
  };
  if (operatorFault(operator)) {
    throw new InputError('operator.linear', 'the graph is not linear. Remove this key.');
  }
  return operator;
}

function nonlinearOf(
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

/** y = A(x) for any A that a graph computes. One that cannot be differentiated is forward-only. */
export const onnx: OperatorDefinition<typeof options> = {
  summary: 'Any forward model as an ONNX graph, linear or not',
  options,
  offers: ({ linear }) => (linear ? ['adjoint'] : ['vjp']),
  create({ model, shape: unknown, linear }, context): Operator {
    const { given, arena } = context;
    const picture = 'picture' in given ? given.picture : undefined;
    const graph = new ForwardGraph(model, unknown, picture, givenSpace(context));
    const origin = arena.vector(sizeOf(graph.domain));
    const { shape, data: atOrigin } = graph.run(origin);
    const range: Space = picture ? (spaceOfAxes(shape) ?? picture) : givenSpace(context);
    const layout = layoutOf(range, shape);
    if (!layout) {
      throw new InputError(
        FIELD,
        `${model.label} gives ${describeShape(shape)}, and the observation is ` +
          `${describeShape(shapeOf(range))}. Make them agree, or set operator.shape.`,
      );
    }

    const forward = (x: Vector, out: Vector): void => {
      const { data } = graph.run(x);
      if (data.length !== out.length) {
        throw new InputError(FIELD, 'gives outputs of changing size. Export it with a fixed one.');
      }
      fromGraph(data, range, layout, out);
    };
    const values: Values = {
      domain: graph.domain,
      range,
      forward,
      forwardBatch: graph.isBatched ? forward : undefined,
      estimateNoise: (): undefined => undefined,
    };
    let pull: ReturnType<ForwardGraph['differentiate']>;
    try {
      pull = graph.differentiate(shape);
      // Some forms of an operation show that they have no rule only once their sizes are known.
      pull(origin, atOrigin, origin);
    } catch (error) {
      if (error instanceof InputError && !linear) {
        return forwardOnly(values, error);
      }
      throw error;
    }
    const instrument: Differentiable = {
      measurements: sizeOf(range),
      forward,
      vjp: (x, cotangent, out): void => pull(x, toGraph(cotangent, range, layout), out),
    };
    return (linear ? linearOf : nonlinearOf)(values, instrument, context);
  },
};
