import { gzipSync } from 'node:zlib';
import { InputError } from '../../numerics/failure.ts';
import type { Tensor } from '../../numerics/tensor.ts';
import { writeAtomically } from '../../storage/atomic-write.ts';
import { explainFileError } from '../file-error.ts';
import { encodeNifti } from './nifti/encode.ts';
import type { Geometry } from './nifti/geometry.ts';
import { encodeNpy } from './npy.ts';
import { extensionOf } from './read.ts';
import { encodeTiff } from './tiff/encode.ts';

const ENCODERS: Record<string, ((tensor: Tensor, geometry?: Geometry) => Uint8Array) | undefined> =
  {
    '.npy': encodeNpy,
    '.tif': encodeTiff,
    '.tiff': encodeTiff,
    '.nii': encodeNifti,
    // A float's low bits are noise, so a higher level gains almost nothing.
    '.nii.gz': (...given) => gzipSync(encodeNifti(...given), { level: 1 }),
  };

/** Writes float32 or complex64 in the format that the extension names, whole or not at all. */
export async function writeArray(
  path: string,
  tensor: Tensor,
  field: string,
  geometry?: Geometry,
): Promise<void> {
  const encode = ENCODERS[extensionOf(path).toLowerCase()];
  if (encode === undefined) {
    throw new InputError(
      field,
      `${path} must end in .npy, .tif, .nii or .nii.gz, since PNG or JPEG would round the values. Rename it.`,
    );
  }
  try {
    writeAtomically(path, [encode(tensor, geometry)]);
  } catch (error) {
    throw explainFileError(error, path, field, 'written');
  }
}
