import { z } from 'zod';
import type { Arena } from '../../numerics/arena.ts';
import { DenseMatrix } from '../../numerics/dense-matrix.ts';
import { InputError } from '../../numerics/failure.ts';
import { lazy } from '../../numerics/lazy.ts';
import { type Space, shapeOf, sizeOf, spaceOf, toPlanar } from '../../numerics/space.ts';
import { countOf, describeShape, sameShape } from '../../numerics/tensor.ts';
import { type ArrayOption, arrayOption } from '../options.ts';
import { type Eigensystem, gramEigensystem, isSmall, squaredNormBound } from './matrix/eigen.ts';
import { leastSquares, residualNoise } from './matrix/least-squares.ts';
import { matrixSvd } from './matrix/singular.ts';
import type { Operator, OperatorContext, OperatorDefinition, Resolvent } from './operator.ts';

const FIELD: string = 'operator.matrix';
/** Of ‖A‖². It keeps the start from amplifying noise along directions that A barely sees. */
const START_DAMPING: number = 1e-3;

const options = z.strictObject({
  kind: z.literal('matrix'),
  matrix: arrayOption.describe(
    'an m×n matrix, with a row for each measurement; pictures are flattened in C order',
  ),
  shape: z
    .array(z.int().positive())
    .min(1)
    .max(3)
    .optional()
    .describe('the shape of the unknown, with n values; by default (n,)'),
});

type Spaces = Pick<Operator, 'domain' | 'range'>;

function spacesOf({ matrix, shape }: z.output<typeof options>, { given }: OperatorContext): Spaces {
  const { label, tensor } = matrix;
  if (tensor.shape.length > 2) {
    const found = describeShape(tensor.shape);
    throw new InputError(FIELD, `${label} is ${found}. Reshape it to (measurements, unknowns).`);
  }
  const rows = tensor.shape.at(-2) ?? 1;
  const columns = tensor.shape.at(-1) ?? 1;
  const stated = `${label} is ${rows}×${columns}`;
  if (shape && countOf(shape) !== columns) {
    throw new InputError(
      'operator.shape',
      `${describeShape(shape)} has ${countOf(shape)} values, and ${stated}. Give a shape with ${columns}.`,
    );
  }
  if ('observation' in given) {
    const size = sizeOf(given.observation);
    if (size !== rows) {
      const remedy = size === columns ? 'Transpose it.' : 'It needs one row for each.';
      throw new InputError(FIELD, `${stated}, and the observation has ${size} values. ${remedy}`);
    }
    return { domain: spaceOf(shape ?? [columns]), range: given.observation };
  }
  const size = sizeOf(given.picture);
  if (size !== columns) {
    throw new InputError(
      FIELD,
      `${stated}, and the picture has ${size} values. It needs one column for each.`,
    );
  }
  if (shape && !sameShape(shape, shapeOf(given.picture))) {
    const found = describeShape(shapeOf(given.picture));
    throw new InputError('operator.shape', `the picture is ${found}. Give that shape, or none.`);
  }
  return { domain: given.picture, range: spaceOf([rows]) };
}

/** The user's matrix, with its rows and columns in the order of kernel memory. */
function planarMatrix(
  { tensor, label }: ArrayOption,
  { domain, range }: Spaces,
  arena: Arena,
): DenseMatrix {
  if (!tensor.data.every(Number.isFinite)) {
    throw new InputError(FIELD, `${label} holds NaN or infinite values. Replace them.`);
  }
  if (tensor.data.every((value) => value === 0)) {
    throw new InputError(FIELD, `${label} is zero everywhere, so it measures nothing. Check it.`);
  }
  const dense = new DenseMatrix(sizeOf(range), sizeOf(domain), arena);
  const { rows, columns, values } = dense;
  for (let row = 0; row < rows; row++) {
    const place = planarIndex(row, range);
    toPlanar(tensor.data.subarray(row * columns), domain, values.subarray(place * columns));
  }
  return dense;
}

function planarIndex(index: number, { extent, channels }: Space): number {
  return (index % channels) * countOf(extent) + Math.floor(index / channels);
}

/** (AᵀA + shift·I)⁻¹ = Σ vvᵀ/(λ + shift), over the eigenpairs of AᵀA. */
function resolventOf(eigen: () => Eigensystem, size: number, arena: Arena): Resolvent {
  const weights = arena.vector(size);
  const basis = lazy(() => {
    const dense = new DenseMatrix(size, size, arena);
    dense.values.set(eigen().vectors.flat());
    return dense;
  });
  return {
    solve(shift, b, out): void {
      const { values } = eigen();
      basis().times(b, weights);
      for (let k = 0; k < size; k++) {
        weights[k] /= values[k] + shift;
      }
      basis().transposeTimes(weights, out);
    },
    diagonal(shift, out): void {
      const { values, vectors } = eigen();
      for (let i = 0; i < size; i++) {
        out[i] = vectors.reduce((sum, v, k) => sum + v[i] ** 2 / (values[k] + shift), 0);
      }
    },
  };
}

/** y = Mx, with x and y flattened in C order. */
export const matrix: OperatorDefinition<typeof options> = {
  summary: 'Any linear instrument, as a dense matrix',
  options,
  offers: () => ['adjoint', 'svd'],
  create(parsed, context): Operator {
    const { arena } = context;
    const spaces = spacesOf(parsed, context);
    const dense = planarMatrix(parsed.matrix, spaces, arena);
    const image = arena.vector(dense.rows);
    const eigen = isSmall(dense) ? lazy(() => gramEigensystem(dense)) : undefined;
    const svd = eigen && lazy(() => matrixSvd(dense, eigen(), arena));
    const spectrum = lazy((): Operator['spectrum'] => {
      if (!eigen) {
        return { least: 0, greatest: squaredNormBound(dense) };
      }
      const greatest = Math.max(...eigen().values);
      const rounding = 1e-12 * greatest;
      return { least: Math.max(0, eigen().values[0] - rounding), greatest: greatest + rounding };
    });
    return {
      ...spaces,
      get spectrum(): Operator['spectrum'] {
        return spectrum();
      },
      forward: (x, out): void => dense.times(x, out),
      adjoint: (y, out): void => dense.transposeTimes(y, out),
      normal(x, out): void {
        dense.times(x, image);
        dense.transposeTimes(image, out);
      },
      start(y, out): void {
        leastSquares(dense, y, START_DAMPING * spectrum().greatest, out);
      },
      resolvent: eigen && resolventOf(eigen, dense.columns, arena),
      svd,
      estimateNoise: (y): number | undefined => residualNoise(dense, y, svd?.()),
    };
  },
};
