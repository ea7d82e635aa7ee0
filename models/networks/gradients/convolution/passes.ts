import type { Fixed } from '../rule.ts';
import { adjointFiltersOf, convolveBlocked, filtersOf } from './blocked.ts';
import { attributesOf, type Geometry, overhangOf, reachOf } from './geometry.ts';

/** ONNX's padding cannot be negative, so what no output reads is cropped first. */
function cropped(x: Fixed, geometry: Geometry): [Fixed, Geometry] {
  const start = geometry.sweeps.map(({ before }) => Math.min(before, 0));
  const end = geometry.sweeps.map((sweep) =>
    overhangOf(sweep) + sweep.stride <= 0 ? overhangOf(sweep) : 0,
  );
  const read = x.pad(start, end);
  const sweeps = geometry.sweeps.map((sweep, index) => ({
    ...sweep,
    input: read.shape[index + 2],
    before: sweep.before - start[index],
  }));
  return [read, { ...geometry, sweeps }];
}

/** With a channel `block`, it runs in the blocked layout. */
export function convolve(x: Fixed, weight: Fixed, geometry: Geometry, block?: number): Fixed {
  const [read, inside] = cropped(x, geometry);
  if (block) {
    return convolveBlocked(read, filtersOf(weight, block), inside);
  }
  const shape = [x.shape[0], weight.shape[0], ...inside.sweeps.map(({ output }) => output)];
  return x.graph.node('Conv', [read, weight], attributesOf(inside), shape);
}

/** The adjoint of `convolve` in its input. */
export function convolveBack(dy: Fixed, weight: Fixed, geometry: Geometry, block?: number): Fixed {
  const { groups, sweeps } = geometry;
  const [channels, perGroup, ...taps] = weight.shape;
  if (sweeps.every(({ stride }) => stride === 1)) {
    const back = sweeps.map((sweep) => ({
      ...sweep,
      input: sweep.output,
      output: sweep.input,
      before: reachOf(sweep) - sweep.before,
    }));
    if (block) {
      const [read, inside] = cropped(dy, { groups, sweeps: back });
      return convolveBlocked(read, adjointFiltersOf(weight, block), inside);
    }
    const mirrored = weight
      .reshape([groups, channels / groups, perGroup, -1])
      .swap(1, 2)
      .flip([3])
      .reshape([groups * perGroup, channels / groups, ...taps]);
    return convolve(dy, mirrored, { groups, sweeps: back });
  }
  const unread = sweeps.map((sweep) => Math.max(-overhangOf(sweep), 0));
  const lengths = sweeps.map(({ input }, index) => input - unread[index]);
  const shape = [dy.shape[0], groups * perGroup, ...lengths];
  const read = dy.graph.node('ConvTranspose', [dy, weight], attributesOf(geometry), shape);
  return read.pad(
    unread.map(() => 0),
    unread,
  );
}
