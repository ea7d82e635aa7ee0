// The prior of all four problems (Scope Crafts and Villa 2025, §IV). It shares no code with the
// solvers' mixture, so that a mistake in one cannot hide in the other.
import { CholeskyDecomposition, Matrix, QrDecomposition } from 'ml-matrix';
import { Arena } from '../numerics/arena.ts';
import { RandomStream } from '../numerics/random.ts';
import type { JobInput } from '../schedulers/job/spec.ts';
import { affine, type Rows, runningTotals } from './algebra.ts';
import type { Chance } from './chance.ts';

export const UNKNOWNS: number = 10;

export interface Component {
  readonly weight: number;
  readonly mean: readonly number[];
  readonly covariance: Matrix;
  /** L, with LLᵀ the covariance. */
  readonly root: Rows;
}

/** The paper's own rotation is unpublished, and its tables hardly depend on which one it is. */
function rotation(): Matrix {
  const entries = Arena.scoped((arena) => {
    const normals = arena.vector(UNKNOWNS ** 2);
    new RandomStream({ seed: 0, purpose: 'rotation', shard: 0 }, arena).normals(normals);
    return [...normals];
  });
  return new QrDecomposition(Matrix.from1DArray(UNKNOWNS, UNKNOWNS, entries)).orthogonalMatrix;
}

function component(weight: number, centre: number, spread: Matrix): Component {
  const covariance = Matrix.add(spread, spread.transpose()).div(2);
  const root = new CholeskyDecomposition(covariance).lowerTriangularMatrix.to2DArray();
  return { weight, mean: Array(UNKNOWNS).fill(centre), covariance, root };
}

const graded: Matrix = Matrix.diag(Array.from({ length: UNKNOWNS }, (_, j) => 1 + j / 9));
const turn: Matrix = rotation();

export const components: readonly Component[] = [
  component(0.4, -5, Matrix.eye(UNKNOWNS)),
  component(0.3, 0, graded),
  component(0.3, 5, turn.transpose().mmul(graded).mmul(turn)),
];

/** As a job states it. */
export function jobPrior(prior: readonly Component[]): JobInput['prior'] {
  return {
    kind: 'mixture',
    weights: prior.map(({ weight }) => weight),
    means: prior.map(({ mean }) => mean),
    covariances: prior.map(({ covariance }) => covariance.to2DArray()),
  };
}

export function drawComponent({ mean, root }: Component, chance: Chance): number[] {
  return affine(mean, root, chance.normals(UNKNOWNS));
}

export function drawPrior(prior: readonly Component[], chance: Chance): number[] {
  const totals = runningTotals(prior.map(({ weight }) => weight));
  return drawComponent(prior[chance.pick(totals)], chance);
}
