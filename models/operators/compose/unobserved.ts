import type { Arena, Vector } from '../../../numerics/arena.ts';
import { InputError } from '../../../numerics/failure.ts';
import { OBSERVED } from '../mask/patterns.ts';
import { maskOf } from '../mask.ts';
import { measuredEntries, type Operator } from '../operator.ts';
import { inSeries } from './series.ts';

function hasNaN(values: Vector): boolean {
  for (let i = 0; i < values.length; i++) {
    if (Number.isNaN(values[i])) {
      return true;
    }
  }
  return false;
}

/** The operator that measures what `operator` does, apart from the entries where y is NaN. */
export function withoutNaN(operator: Operator, y: Vector, arena: Arena): Operator {
  if (!hasNaN(y)) {
    return operator;
  }
  const observed = arena.array(Uint8Array, y.length);
  observed.set(
    measuredEntries(operator).map((flag, i) => (flag && !Number.isNaN(y[i]) ? OBSERVED : 0)),
  );
  if (!observed.includes(OBSERVED)) {
    throw new InputError('observation', 'has no measured value that is a number. Check the file.');
  }
  const mask = maskOf(observed, operator.range);
  // The identity or a mask, so one mask serves, and it has a direct solve.
  const isSelection = operator.isEntrywise && operator.svd;
  return isSelection ? mask : inSeries(operator, mask, arena);
}
