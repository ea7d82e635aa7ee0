import { z } from 'zod';
import type { Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { type Space, shapeOf, sizeOf } from '../../numerics/space.ts';
import { describeShape } from '../../numerics/tensor.ts';
import { networkOption } from '../options.ts';
import { operatorFault } from './check.ts';
import { FIELD, ForwardGraph } from './onnx/graph.ts';
import { fromGraph, layoutOf, spaceOfAxes, toGraph } from './onnx/layout.ts';
import type { Differentiable } from './opaque/fit.ts';
import { forwardOnly, linearOf, nonlinearOf, type Values } from './opaque.ts';
import { givenSpace, type Operator, type OperatorDefinition } from './operator.ts';

const options = z.strictObject({
  kind: z.literal('onnx'),
  model: networkOption.describe('an ONNX file that maps a batch of unknowns to their measurements'),
  shape: z
    .array(z.int().positive())
    .min(1)
    .max(3)
    .optional()
    .describe("the shape of the unknown; by default the graph's, or else the observation's"),
  linear: z
    .boolean()
    .default(false)
    .describe(
      'whether the graph is linear, which gives it an adjoint for the solvers that need one',
    ),
});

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
    const operator = (linear ? linearOf : nonlinearOf)(values, instrument, context);
    if (linear && operatorFault(operator)) {
      throw new InputError('operator.linear', 'the graph is not linear. Remove this key.');
    }
    return operator;
  },
};
