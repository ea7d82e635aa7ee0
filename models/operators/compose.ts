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

const MOST_STEPS: number = 8;

type Steps<Step extends OperatorDefinition> = z.ZodObject<
  {
    kind: z.ZodLiteral<'compose'>;
    steps: z.ZodArray<z.ZodType<z.output<Step['options']>, z.input<Step['options']>>>;
  },
  z.core.$strict
>;

/** What the step after `operator` is given, or when solving, the step before it. */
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
  // A copy, since the observation may be corrected before any step asks for it.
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
      'only the first step can reach beyond the picture. Use reflect or periodic.',
    );
  }
  if (operator.correction && index < count - 1) {
    throw new InputError(
      'operator.flat',
      'only the last step can correct the observation. Leave out flat and dark, or the later steps.',
    );
  }
}

/** y = Aₙ(…A₂(A₁(x))), for any of `kinds`. */
export function compositionOf<Step extends OperatorDefinition>(
  kinds: readonly Step[],
): OperatorDefinition<Steps<Step>> {
  const definitionFor = (step: PartOptions): OperatorDefinition =>
    definitionOf<OperatorDefinition>(kinds, step);

  function createStep(
    steps: readonly PartOptions[],
    index: number,
    context: OperatorContext,
  ): Operator {
    try {
      const operator = createOperator(definitionFor(steps[index]), steps[index], context);
      checkPlace(operator, index, steps.length);
      return operator;
    } catch (error) {
      if (error instanceof InputError) {
        const field = error.field.replace(/^operator\b/, `operator.steps.${index}`);
        throw new InputError(field, error.problem);
      }
      throw error;
    }
  }

  return {
    summary: 'Several operators, one after another',
    options: z.strictObject({
      kind: z.literal('compose'),
      steps: z
        .array(schemaOf(kinds))
        .min(2)
        .max(MOST_STEPS)
        .describe('The operators, in the order in which they act on the picture'),
    }),
    offers({ steps }): OperatorCapability[] {
      const each = steps.map((step) => definitionFor(step).offers?.(step) ?? ['adjoint']);
      if (each.every((offers) => offers.includes('adjoint'))) {
        return ['adjoint'];
      }
      return each.every((offers) => offers.length > 0) ? ['vjp'] : [];
    },
    create({ steps }, context): Operator {
      // Shapes pass forward from a picture, and backward from an observation.
      const order = 'picture' in context.given ? [...steps.keys()] : [...steps.keys()].reverse();
      const parts: Operator[] = [];
      let previous: Operator | undefined;
      let current = context;
      for (const index of order) {
        current = previous ? passedOn(previous, current) : current;
        previous = createStep(steps, index, current);
        parts[index] = previous;
      }
      return parts.reduce((first, second) => inSeries(first, second, context.arena));
    },
  };
}
