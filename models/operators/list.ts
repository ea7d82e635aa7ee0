import { blur } from './blur.ts';
import { compositionOf } from './compose.ts';
import { compressed } from './compressed.ts';
import { ct } from './ct.ts';
import { downsample } from './downsample.ts';
import { attenuation, clip, square } from './entrywise.ts';
import { greyscale } from './greyscale.ts';
import { identity } from './identity.ts';
import { mask } from './mask.ts';
import { matrix } from './matrix.ts';
import { mri } from './mri.ts';
import { onnx } from './onnx.ts';
import { phase } from './phase.ts';

export const instruments = [
  identity,
  blur,
  downsample,
  mask,
  greyscale,
  compressed,
  ct,
  mri,
  phase,
  clip,
  square,
  attenuation,
  matrix,
  onnx,
] as const;

export const operators = [...instruments, compositionOf(instruments)] as const;
