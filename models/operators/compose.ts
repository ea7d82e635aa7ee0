import { z } from 'zod';
import type { Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { lazy } from '../../numerics/lazy.ts';
import { sizeOf } from '../../numerics/space.ts';
import { definitionOf, type PartOptions, schemaOf } from '../definition.ts';
import { inSeries } from './compose/series.ts';
import { withoutNaN } from './compose/unobserved.ts';
import {
  createOperator,
  type Operator,
  type OperatorCapability,
  type OperatorContext,
  type OperatorDefinition,
} from './operator.ts';

const MOST_OPERATORS: number = 8;

type Composition<Part extends OperatorDefinition> = z.ZodObject<
  {
    kind: z.ZodLiteral<'compose'>;
    operators: z.ZodArray<z.ZodType<z.output<Part['options']>, z.input<Part['options']>>>;
  },
  z.core.$strict
>;

/** What the operator after this one is given, or when solving, the one before it. */
function passedOn(operator: Operator, context: OperatorContext): OperatorContext {
  const { given, measured, arena } = context;
  if ('picture' in given) {
    return { ...context, given: { picture: operator.range } };
  }
  const undone = (y: Vector): Vector => {
    const corrected = arena.copyOf(y);
    operator.correction?.apply(corrected);
    const x = arena.vector(sizeOf(operator.domain));
    withoutNaN(operator, corrected, arena).start(corrected, x);
    return x;
  };
  // A copy, since the observation may be corrected before any operator asks for it.
  const y = measured && !operator.isForwardOnly ? arena.copyOf(measured()) : undefined;
  return {
    ...context,
    given: { observation: operator.domain },
    measured: y && lazy(() => undone(y)),
  };
}

function checkPlace(operator: Operator, index: number, count: number): void {
  if (operator.window && index > 0) {
    throw new InputError(
      'operator.boundary',
      'only the first operator can reach beyond the picture. Use reflect or periodic.',
    );
  }
  if (operator.correction && index < count - 1) {
    throw new InputError(
      'operator.flat',
      'only the last operator can correct the observation. Leave out flat and dark, or those after it.',
    );
  }
}

/** y = Aₙ(…A₂(A₁(x))), for any of `kinds`. */
export function compositionOf<Part extends OperatorDefinition>(
  kinds: readonly Part[],
): OperatorDefinition<Composition<Part>> {
  const definitionFor = (part: PartOptions): OperatorDefinition =>
    definitionOf<OperatorDefinition>(kinds, part);

  function createPart(
    operators: readonly PartOptions[],
    index: number,
    context: OperatorContext,
  ): Operator {
    try {
      const operator = createOperator(definitionFor(operators[index]), operators[index], context);
      checkPlace(operator, index, operators.length);
      return operator;
    } catch (error) {
      if (error instanceof InputError) {
        const field = error.field.replace(/^operator\b/, `operator.operators.${index}`);
        throw new InputError(field, error.problem);
      }
      throw error;
    }
  }

  return {
    summary: 'Several operators, one after another',
    options: z.strictObject({
      kind: z.literal('compose'),
      operators: z
        .array(schemaOf(kinds))
        .min(2)
        .max(MOST_OPERATORS)
        .describe('the operators, in the order in which they act on the picture'),
    }),
    offers({ operators }): OperatorCapability[] {
      const each = operators.map((part) => definitionFor(part).offers?.(part) ?? ['adjoint']);
      if (each.every((offers) => offers.includes('adjoint'))) {
        return ['adjoint'];
      }
      return each.every((offers) => offers.length > 0) ? ['vjp'] : [];
    },
    review: ({ operators }) =>
      operators.flatMap((part) => definitionFor(part).review?.(part) ?? []),
    create({ operators }, context): Operator {
      // Shapes pass forward from a picture, and backward from an observation.
      const order =
        'picture' in context.given ? [...operators.keys()] : [...operators.keys()].reverse();
      const parts: Operator[] = [];
      let previous: Operator | undefined;
      let current = context;
      for (const index of order) {
        current = previous ? passedOn(previous, current) : current;
        previous = createPart(operators, index, current);
        parts[index] = previous;
      }
      return parts.reduce((first, second) => inSeries(first, second, context.arena));
    },
  };
}
