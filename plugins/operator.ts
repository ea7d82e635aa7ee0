import { operatorFault } from '../models/operators/check.ts';
import { forwardOnly, linearOf, nonlinearOf, type Values } from '../models/operators/opaque.ts';
import {
  givenSpace,
  type Operator,
  type OperatorContext,
  type OperatorDefinition,
} from '../models/operators/operator.ts';
import type { Vector } from '../numerics/arena.ts';
import { InputError } from '../numerics/failure.ts';
import { describeExcess } from '../numerics/limits.ts';
import { shapeOf, sizeOf, spaceOf } from '../numerics/space.ts';
import type { PluginOperator } from './contract.ts';
import { asUsers, definitionFor, fillByUser, valuesOf } from './part.ts';

function build(part: PluginOperator, options: object, context: OperatorContext): Operator {
  const { kind, derivative = 'adjoint' } = part;
  const refusal = (problem: string): InputError =>
    new InputError('operator.kind', `${kind} ${problem}`);
  const given = givenSpace(context);
  const side = 'picture' in context.given ? 'picture' : 'observation';
  const made = part.create(valuesOf(options), { side, shape: shapeOf(given) });
  const excess = made.shape && describeExcess(made.shape);
  if (excess) {
    throw refusal(`gives a shape that ${excess}`);
  }
  const other = made.shape ? spaceOf(made.shape) : given;
  const [domain, range] = side === 'picture' ? [given, other] : [other, given];
  const forward = (x: Vector, out: Vector): void =>
    fillByUser(out, range, (zeros) => made.forward(asUsers(x, domain), zeros));
  const values: Values = { domain, range, forward, estimateNoise: (): undefined => undefined };
  if (derivative === 'none') {
    return forwardOnly(values, refusal('has no derivative.'));
  }
  if (!made[derivative]) {
    throw refusal(`gives no ${derivative}. Write one, or set its derivative to none.`);
  }
  const vjp = (x: Vector, cotangent: Vector, out: Vector): void =>
    fillByUser(out, domain, (zeros) =>
      derivative === 'adjoint'
        ? made.adjoint?.(asUsers(cotangent, range), zeros)
        : made.vjp?.(asUsers(x, domain), asUsers(cotangent, range), zeros),
    );
  const instrument = { measurements: sizeOf(range), forward, vjp };
  const operator = (derivative === 'adjoint' ? linearOf : nonlinearOf)(values, instrument, context);
  const [black, white] = context.range ?? [0, 1];
  const grey = context.arena.vector(sizeOf(domain)).fill((black + white) / 2);
  const fault = operatorFault(operator, grey);
  if (fault) {
    throw refusal(`fails its check: ${fault}. Correct the plug-in.`);
  }
  return operator;
}

/** A user's operator, whose derivative is checked whenever it is built. */
export function operatorFrom(part: PluginOperator, code: string): OperatorDefinition {
  const { derivative = 'adjoint' } = part;
  return {
    ...definitionFor(part, code),
    offers: () => (derivative === 'none' ? [] : [derivative]),
    create: (options, context) => build(part, options, context),
  };
}
