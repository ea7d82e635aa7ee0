import { Arena, type Vector } from '../../numerics/arena.ts';
import { type Batch, mapDraws } from '../../numerics/batch/batch.ts';
import { type Matrices, SharedMatrix } from '../../numerics/batch/matrices.ts';
import { lazy } from '../../numerics/lazy.ts';
import { sizeOf } from '../../numerics/space.ts';
import type { PartOptions } from '../definition.ts';
import { type Model, type ModelOptions, operatorOf } from '../model.ts';
import { createOperator, isLinear, type Operator, pullBack } from '../operators/operator.ts';
import { type Response, responseOf } from './responses.ts';

/** An operator on every draw of a batch. What it gives for an unmeasured entry means nothing. */
export interface BatchedOperator {
  forward(x: Vector, out: Vector): void;
  /**
   * out = Jᵀ·cotangent, where J is the Jacobian at the last `forward`, whose x and result must be
   * unchanged. A linear operator needs no `forward` first. It may overwrite the cotangent.
   */
  pullBack(cotangent: Vector, out: Vector): void;
  /** out = Jᵀ·diag(weights)·J, in an interleaved batch. It may overwrite the weights. */
  gram(weights: Vector, out: Matrices): void;
}

/** A linear operator's matrix, as a list of its columns. */
export function columnsOf(operator: Operator): Float32Array[] {
  return Arena.scoped((scratch) => {
    const unit = scratch.vector(sizeOf(operator.domain));
    const column = scratch.vector(sizeOf(operator.range));
    return Array.from(unit, (_, i) => {
      unit.fill(0)[i] = 1;
      operator.forward(unit, column);
      return column.slice();
    });
  });
}

function denseOperator(operator: Operator, { arena }: Batch): BatchedOperator {
  const columns = columnsOf(operator);
  const [size, measured] = [columns.length, columns[0].length];
  const matrix = new SharedMatrix(measured, size, arena).fill((i, j) => columns[j][i]);
  const transpose = new SharedMatrix(size, measured, arena).fill((i, j) => columns[i][j]);
  const outerProducts = lazy(() =>
    new SharedMatrix(size * size, measured, arena).fill(
      (pair, row) => columns[Math.floor(pair / size)][row] * columns[pair % size][row],
    ),
  );
  return {
    forward: (x, out) => matrix.times(x, out),
    pullBack: (cotangent, out) => transpose.times(cotangent, out),
    gram: (weights, out) => outerProducts().times(weights, out.values),
  };
}

/** x ↦ response(first(x)) */
function followedBy(first: BatchedOperator, response: Response, middle: Vector): BatchedOperator {
  let last = middle;
  return {
    forward(x, out): void {
      first.forward(x, middle);
      response.value(middle, out);
      last = out;
    },
    pullBack(cotangent, out): void {
      response.timesSlope(middle, last, cotangent);
      first.pullBack(cotangent, out);
    },
    gram(weights, out): void {
      response.timesSlope(middle, last, weights);
      response.timesSlope(middle, last, weights);
      first.gram(weights, out);
    },
  };
}

/** Linear operators, if any, and then detectors' responses. Undefined for any other operator. */
function denseWithResponses(
  { operator, observation }: Model,
  batch: Batch,
  options: ModelOptions,
): BatchedOperator | undefined {
  const { operators = [options.operator] } = options.operator as {
    operators?: readonly PartOptions[];
  };
  const bends = (part: PartOptions): boolean =>
    !(operatorOf(part).offers?.(part) ?? ['adjoint']).includes('adjoint');
  const linear = operators.slice(0, operators.findIndex(bends));
  const responses = operators
    .slice(linear.length)
    .map((part) => responseOf(part, batch.lanes * observation.length, batch.arena, options.range));
  if (!responses.every((response) => response !== undefined)) {
    return undefined;
  }
  const first =
    linear.length > 1
      ? { kind: 'compose', operators: linear }
      : (linear[0] ?? { kind: 'identity' });
  const context = { given: { observation: operator.range }, range: options.range };
  const mixing = createOperator(operatorOf(first), first, { ...context, arena: batch.arena });
  return responses.reduce(
    (before, response) => followedBy(before, response, batch.vector(observation.length)),
    denseOperator(mixing, batch),
  );
}

function drawByDraw({ operator, observation, size }: Model, batch: Batch): BatchedOperator {
  const spare = lazy(() => ({
    unit: batch.arena.vector(observation.length),
    row: batch.arena.vector(size),
  }));
  let at: Vector | undefined;
  const pull = (cotangent: Vector, out: Vector, j: number): void =>
    pullBack(operator, at && operator.vjp ? batch.draw(at, j) : out, cotangent, out);
  return {
    forward(x, out): void {
      at = x;
      if (operator.forwardBatch && !batch.isInterleaved) {
        operator.forwardBatch(x, out);
      } else {
        mapDraws(batch, (one, result) => operator.forward(one, result), x, out);
      }
    },
    pullBack: (cotangent, out) => mapDraws(batch, pull, cotangent, out),
    gram(weights, out): void {
      const { unit, row } = spare();
      function gramOf(each: Vector, matrix: Vector, j: number): void {
        matrix.fill(0);
        for (let i = 0; i < each.length; i++) {
          unit.fill(0)[i] = 1;
          pull(unit, row, j);
          for (let pair = 0; pair < matrix.length; pair++) {
            matrix[pair] += each[i] * row[Math.floor(pair / size)] * row[pair % size];
          }
        }
      }
      mapDraws(batch, gramOf, weights, out.values);
    },
  };
}

export function batchedOperator(
  model: Model,
  batch: Batch,
  options?: ModelOptions,
): BatchedOperator {
  if (batch.isInterleaved && isLinear(model.operator)) {
    return denseOperator(model.operator, batch);
  }
  const dense = batch.isInterleaved && options && denseWithResponses(model, batch, options);
  return dense || drawByDraw(model, batch);
}
