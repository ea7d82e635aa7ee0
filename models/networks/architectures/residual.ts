import { conv } from '../builder/layers.ts';
import type { Value } from '../builder/value.ts';

/** Blocks of two convolutions with a ReLU between them, each added to its input. */
export function residualBlocks(input: Value, name: string, channels: number, count: number): Value {
  let x = input;
  for (let block = 0; block < count; block++) {
    const hidden = conv(x, `${name}.${block}.in`, { channels, gain: Math.SQRT2 }).relu();
    x = conv(hidden, `${name}.${block}.out`, { channels, gain: 0.3 }).add(x);
  }
  return x;
}
