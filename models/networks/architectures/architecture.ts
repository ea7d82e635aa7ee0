import type { z } from 'zod';
import type { Definition, OptionsSchema } from '../../definition.ts';
import type { Value } from '../builder/value.ts';

/** A batch of noisy pictures, centred and scaled to unit variance. */
export interface NoisyPictures {
  /** (batch, channels, rows, columns). */
  readonly pictures: Value;
  /** The deviations of their two parts, each (batch, 1, 1, 1). The squares sum to 1. */
  readonly signal: Value;
  readonly noise: Value;
}

/** The log of noise over signal, scaled to be an input. */
export function logRatioOf({ signal, noise }: NoisyPictures): Value {
  return noise.add(1e-3).div(signal.add(1e-3)).log().div(4);
}

export interface Pass {
  /** It has the pictures' shape. */
  readonly result: Value;
  /** Planes from part of the way through, whose pixels are the network's tokens. */
  readonly hidden: Value;
}

/** A family of networks that map noisy pictures to arrays of the same shape. */
export interface ArchitectureDefinition<Schema extends OptionsSchema = OptionsSchema>
  extends Definition<Schema> {
  /** How many pixels, each way, one token of its `hidden` planes stands for. */
  readonly tokenSide: number;
  /** What the rows and columns must be multiples of. */
  multiple(options: z.output<Schema>): number;
  /** How many trainable numbers it has at most, known before any is allocated. */
  size(options: z.output<Schema>, channels: number): number;
  /** Adds the network to the input's graph. Untrained, it gives zeros. */
  apply(options: z.output<Schema>, input: NoisyPictures): Pass;
  /** Its way down alone: from pictures to `channels` planes, `multiple` times smaller each way. */
  encode(options: z.output<Schema>, pictures: Value, channels: number): Value;
  /** Its way up alone: from such planes to pictures of `channels`. */
  decode(options: z.output<Schema>, planes: Value, channels: number): Value;
}
