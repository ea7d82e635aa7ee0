import { lazy } from '../../numerics/lazy.ts';
import type { ArrayFormat } from './format.ts';

const HDF5: string = '\x89HDF\r\n\x1a\n';

/** The first whose signature matches reads the file. No reader is loaded until a file needs it. */
export const FORMATS: readonly ArrayFormat[] = [
  {
    name: 'NPY',
    extensions: ['.npy'],
    signatures: [[0, '\x93NUMPY']],
    mayBeGzipped: true,
    load: lazy(async () => (await import('./npy.ts')).readNpy),
  },
  {
    name: 'PNG',
    extensions: ['.png'],
    signatures: [[0, '\x89PNG\r\n\x1a\n']],
    load: lazy(async () => (await import('./png/read.ts')).readPng),
  },
  {
    name: 'TIFF',
    extensions: ['.tif', '.tiff'],
    signatures: ['II*\0', 'MM\0*', 'II+\0', 'MM\0+'].map((bytes) => [0, bytes]),
    load: lazy(async () => (await import('./tiff/read.ts')).readTiff),
  },
  {
    name: 'JPEG',
    extensions: ['.jpg', '.jpeg'],
    signatures: [[0, '\xff\xd8\xff']],
    load: lazy(async () => (await import('./jpeg.ts')).readJpeg),
  },
  {
    name: 'NPZ',
    extensions: ['.npz'],
    signatures: [[0, 'PK\x03\x04']],
    hasNames: true,
    load: lazy(async () => (await import('./npz.ts')).readNpz),
  },
  {
    name: 'FITS',
    extensions: ['.fits', '.fit', '.fts'],
    signatures: [[0, 'SIMPLE  =']],
    hasNames: true,
    mayBeGzipped: true,
    load: lazy(async () => (await import('./fits.ts')).readFits),
  },
  {
    // MATLAB's version 7.3 is HDF5 after 512 bytes of its own.
    name: 'HDF5',
    extensions: ['.h5', '.hdf5', '.hdf', '.nxs'],
    signatures: [0, 512, 1024, 2048, 4096].map((offset) => [offset, HDF5]),
    hasNames: true,
    load: lazy(async () => (await import('./hdf5/read.ts')).readHdf5),
  },
  {
    name: 'NIfTI',
    extensions: ['.nii'],
    signatures: [
      [344, 'n+1\0'],
      [344, 'ni1\0'],
      [4, 'n+2\0'],
      [4, 'ni2\0'],
    ],
    mayBeGzipped: true,
    load: lazy(async () => (await import('./nifti/read.ts')).readNifti),
  },
  {
    name: 'MATLAB (5 or later)',
    extensions: ['.mat'],
    signatures: [
      [124, '\0\x01IM'],
      [124, '\x01\0MI'],
    ],
    hasNames: true,
    load: lazy(async () => (await import('./matlab/read.ts')).readMatlab),
  },
  {
    name: 'IDX',
    extensions: ['.idx'],
    signatures: ['\x01', '\x02', '\x03', '\x04'].map((axes) => [0, `\0\0\x08${axes}`]),
    mayBeGzipped: true,
    load: lazy(async () => (await import('./idx.ts')).readIdx),
  },
];
