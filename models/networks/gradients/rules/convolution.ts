import { channelSumsBlocked, convolveBlocked, filtersOf } from '../convolution/blocked.ts';
import { type Geometry, geometryOf } from '../convolution/geometry.ts';
import { convolve, convolveBack } from '../convolution/passes.ts';
import { weightGradient } from '../convolution/weights.ts';
import { type Fixed, type Rules, type Step, sumTo } from '../rule.ts';

/** The channel block to write the node's convolutions in, if they can take one and need to be told. */
function blockOf({ blockFor }: Step, { groups, sweeps }: Geometry): number | undefined {
  return groups === 1 && sweeps.length === 2 ? blockFor(1) : undefined;
}

function biasGradient(dy: Fixed, block: number | undefined): Fixed {
  return block
    ? channelSumsBlocked(dy, block)
    : sumTo(dy, dy.shape.slice(1).fill(1, 1)).reshape([-1]);
}

/** A faster form of a forward convolution whose weights are fed, if there is one. */
export function fastForward(step: Step): Fixed | undefined {
  const [x, weight, bias] = step.inputs;
  const geometry = geometryOf(step.node, x.shape, weight.shape, step.y.shape);
  const block = blockOf(step, geometry);
  return block ? convolveBlocked(x, filtersOf(weight, block), geometry, bias) : undefined;
}

export const CONVOLUTIONS: Rules = {
  Conv: (step) => {
    const { node, inputs, dy } = step;
    const [x, weight] = inputs;
    const geometry = geometryOf(node, x.shape, weight.shape, dy.shape);
    const block = blockOf(step, geometry);
    const dx = convolveBack(dy, weight, geometry, block);
    return [dx, weightGradient(x, dy, geometry, block), biasGradient(dy, block)];
  },
  ConvTranspose: (step) => {
    const { node, inputs, dy } = step;
    const [x, weight] = inputs;
    const geometry = geometryOf(node, dy.shape, weight.shape, x.shape);
    const block = blockOf(step, geometry);
    const dx = convolve(dy, weight, geometry, block);
    return [dx, weightGradient(dy, x, geometry, block), biasGradient(dy, block)];
  },
};
