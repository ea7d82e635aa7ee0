import { blur } from './blur.ts';
import { compositionOf } from './compose.ts';
import { downsample } from './downsample.ts';
import { attenuation, clip, square } from './entrywise.ts';
import { identity } from './identity.ts';
import { mask } from './mask.ts';
import { matrix } from './matrix.ts';
import { onnx } from './onnx.ts';
import { phase } from './phase.ts';

const instruments = [
  identity,
  blur,
  downsample,
  mask,
  phase,
  clip,
  square,
  attenuation,
  matrix,
  onnx,
] as const;

export const operators = [...instruments, compositionOf(instruments)] as const;
