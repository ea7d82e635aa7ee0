// The product with a square matrix whose rows, of `bytes` each, are the vectors of a basis.
import { lanesWithin } from './lanes/store';
import { addWide, totalOf } from './lanes/sum';

export function projectOnBasis(bytes: usize, out: usize, basis: usize, x: usize): void {
  let row = basis;
  for (let j: usize = 0; j < bytes; j += 4) {
    let total = f64x2.splat(0);
    for (let i: usize = 0; i < bytes; i += 16) {
      const product = f32x4.mul(v128.load(row + i), v128.load(x + i));
      total = inline.always(addWide(total, v128.and(product, lanesWithin(bytes - i))));
    }
    store<f32>(out + j, <f32>totalOf(total));
    row += bytes;
  }
}
