import { operatorOf } from '../models/model.ts';
import { reportedSpace } from '../models/operators/operator.ts';
import { ArrayOption } from '../models/options.ts';
import { Arena } from '../numerics/arena.ts';
import { InputError } from '../numerics/failure.ts';
import { shapeOf } from '../numerics/space.ts';
import { countOf, describeShape, elementShape, sameShape } from '../numerics/tensor.ts';
import { arraysOf } from '../schedulers/job/packed.ts';
import { createJobModel, type JobSpec, solverOf } from '../schedulers/job/spec.ts';
import { questionsOf } from '../schedulers/questions.ts';
import { checkMemory, type Machine } from './memory.ts';

function describe(array: { shape: readonly number[]; isComplex?: boolean }): string {
  return `${array.isComplex ? 'complex, ' : ''}${describeShape(elementShape(array))}`;
}

/**
 * Builds the model once, so that arrays that do not fit each other are refused before any work.
 * Gives warnings about what fits, and is probably a mistake.
 */
export function checkJob(spec: JobSpec, machine?: Machine): string[] {
  const { observation, truth } = spec;
  if (elementShape(observation.tensor).length === 0) {
    throw new InputError(
      'observation',
      `${observation.label} is a single number. Give a list or a picture.`,
    );
  }
  const { space, warnings } = Arena.scoped((arena) => {
    const model = createJobModel(spec, arena);
    solverOf(spec).check?.(spec.solver, model, spec);
    return { space: reportedSpace(model.operator), warnings: model.warnings };
  });
  questionsOf(spec.output, space);
  const result = { shape: shapeOf(space), isComplex: space.isComplex };
  const inputs = arraysOf(spec).reduce(
    (sum, [, input]) => sum + (input instanceof ArrayOption ? input.tensor.data.length : 0),
    0,
  );
  checkMemory(spec, { unknowns: countOf(result.shape), inputs }, machine);
  // A complex truth may be compared with a magnitude, and a real one with a complex result.
  if (truth && !sameShape(elementShape(truth.tensor), elementShape(result))) {
    throw new InputError(
      'truth',
      `${truth.label} is ${describe(truth.tensor)}, and the result will be ${describe(result)}. Give a truth of that shape, or none.`,
    );
  }
  return [...warnings, ...(operatorOf(spec.operator).review?.(spec.operator) ?? [])];
}
