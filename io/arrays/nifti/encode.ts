import { elementShape, type Tensor } from '../../../numerics/tensor.ts';
import { transpose } from '../axes.ts';
import { storageOrder } from '../selection.ts';
import type { Geometry } from './geometry.ts';
import { encodeHeader } from './header.ts';

const FLOAT32: number = 16;
const COMPLEX64: number = 32;
/** NIfTI-1 holds lengths in 16 bits. */
const LONGEST_AXIS: number = 2 ** 15 - 1;

/** Float32 or complex64, which NiBabel reads with the tensor's own shape. */
export function encodeNifti(tensor: Tensor, geometry?: Geometry): Uint8Array {
  const { isComplex } = tensor;
  const shape = elementShape(tensor);
  const header = encodeHeader(
    {
      dim: [Math.max(1, shape.length), ...shape, ...Array(7 - shape.length).fill(1)],
      datatype: [isComplex ? COMPLEX64 : FLOAT32],
      bitpix: [isComplex ? 64 : 32],
      pixdim: Array(8).fill(1),
      scaling: [1, 0],
      ...geometry,
    },
    shape.some((length) => length > LONGEST_AXIS) ? 2 : 1,
  );
  const order = storageOrder(tensor.shape.length, shape.length);
  const { buffer, byteOffset, byteLength } = transpose(tensor.data, tensor.shape, order);
  return Buffer.concat([header, new Uint8Array(buffer, byteOffset, byteLength)]);
}
