// EquiReg (Tolooshams et al. 2026): a network commutes with flips and turns better on likely
// pictures than on others, so its host also descends λ·R, where R measures the mismatch.
//
// The paper draws the group's element at random. Here the elements other than the identity take
// turns, so that a batch's draws stay independent and the host's noise stays as it was.
import { z } from 'zod';
import { BatchedGraph } from '../../models/networks/batched-graph.ts';
import {
  openNetwork,
  ownRangeOption,
  pictureShapeOf,
  unitsOf,
} from '../../models/networks/picture-network.ts';
import { type NetworkOption, networkOption } from '../../models/options.ts';
import { RowBatch } from '../../numerics/batch/batch.ts';
import { InputError } from '../../numerics/failure.ts';
import type { Space } from '../../numerics/space.ts';
import type { Symmetry } from '../../numerics/symmetry.ts';
import { describeShape } from '../../numerics/tensor.ts';
import type { Setting } from '../diffusion/loop.ts';
import { amountOption } from '../diffusion/schedule.ts';
import { type WrapperOption, wrapperOption } from '../diffusion/wrapper.ts';
import { equi, equicon, FIELD, type Mismatch, type SpatialMap } from './equivariance.ts';
import { decoderGain, pictureSpread } from './estimate.ts';
import type { Pace, Term } from './host.ts';
import { MEASURES, Measure } from './measure.ts';

const GROUPS = { mirror: [2], flips: [2, 1, 3], turns: [5, 6], transpose: [4] } as const;
/** Of the length of the host's own gradient. */
const USUAL_SHARE: number = 0.1;

export const equiregKeys = z.strictObject({
  weight: amountOption(
    "λ, the penalty's weight, for pictures from −1 to 1; auto follows the guidance",
  ),
  penalty: z
    .enum(['equi', 'equicon'])
    .default('equi')
    .describe(
      "compare a network's outputs (equi), or a latent with its round trip (equicon), which " +
        'needs a latent prior',
    ),
  group: z
    .enum(['mirror', 'flips', 'turns', 'transpose'])
    .default('mirror')
    .describe(
      'the symmetries: left and right (mirror), that with up and down and both (flips), ' +
        'quarter turns (turns), or the diagonal (transpose)',
    ),
  loss: z
    .enum(MEASURES)
    .default('norm')
    .describe('how the mismatch counts: by its norm, its sum of squares, or its mean-square'),
  network: networkOption
    .optional()
    .describe('an ONNX file, such as an encoder; a latent prior uses its decoder'),
  range: ownRangeOption,
  period: z.int().min(1).default(1).describe('the penalty acts at one level in this many'),
  share: z
    .number()
    .min(0)
    .max(1)
    .default(1)
    .describe('the share of the levels, from the first, at which the penalty acts'),
});

export type EquiregOptions = z.output<typeof equiregKeys>;

export const EQUIREG_SUMMARY: string =
  'penalise pictures at which a network does not commute with flips';

export const equiregOption: WrapperOption<typeof equiregKeys> = wrapperOption(
  equiregKeys,
  EQUIREG_SUMMARY,
  'group: turns',
);

function networkMap(file: NetworkOption, given: EquiregOptions, setting: Setting): SpatialMap {
  const from = setting.model.operator.domain;
  const network = openNetwork(file, `${FIELD}.network`, setting.device);
  const context = { space: from, range: setting.options?.range };
  const call = { before: unitsOf(given.range ?? network.keys.range, context, `${FIELD}.range`) };
  const shape = pictureShapeOf(from, FIELD);
  const graph = new BatchedGraph(network, network.input, shape, [network.output]);
  const [channels, ...extent] = graph.shapes[0];
  if (extent.length !== 2) {
    throw new InputError(
      network.field,
      `gives ${describeShape(graph.shapes[0])}, which cannot be flipped. Export it to give (batch, channels, rows, columns).`,
    );
  }
  return {
    from,
    to: { extent, channels },
    apply: (x, out) => graph.forward(x, call, [out]),
    vjp: (x, cotangent, out) => graph.backward(x, call, [cotangent], out, []),
  };
}

function checkGroup({ group }: EquiregOptions, spaces: readonly Space[]): void {
  const oblong = spaces.find(({ extent }) => extent[0] !== extent[1]);
  if (oblong && GROUPS[group].some((symmetry) => symmetry & 4)) {
    throw new InputError(
      `${FIELD}.group`,
      `${group} needs squares, and one side is ${describeShape(oblong.extent)}. Use mirror or flips.`,
    );
  }
}

/** `unit` is the papers' 1 in the mismatch, and `gain` about how much it lengthens a change of u. */
function mismatchOf(
  given: EquiregOptions,
  setting: Setting,
): Mismatch & { unit: number; gain: number } {
  const { model, batch } = setting;
  const { latent } = model.prior;
  const pictures = model.operator.domain;
  if (latent) {
    if (given.network) {
      throw new InputError(`${FIELD}.network`, 'a latent prior uses its own. Leave it out.');
    }
    checkGroup(given, [pictures, latent.space]);
    if (given.penalty === 'equicon') {
      return { ...equicon(latent, pictures, batch), unit: 1, gain: 1 };
    }
    const decoder = { ...latent.decoder, from: latent.space, to: pictures };
    const scales = { unit: pictureSpread(setting), gain: decoderGain(setting) };
    return { ...equi(decoder, true, batch), ...scales };
  }
  if (given.penalty === 'equicon') {
    throw new InputError(`${FIELD}.penalty`, 'equicon needs a latent prior. Use equi.');
  }
  if (!given.network) {
    throw new InputError(
      `${FIELD}.network`,
      'is missing. Give the ONNX file of an encoder that was trained on flipped pictures too.',
    );
  }
  const network = networkMap(given.network, given, setting);
  checkGroup(given, [network.from, network.to]);
  return { ...equi(network, false, batch), unit: 1, gain: 1 };
}

export interface Equireg extends Term {
  actsAt(index: number): boolean;
}

export function equiregOf(
  given: EquiregOptions | false,
  { steps, stride }: Pace,
  setting: Setting,
): Equireg | undefined {
  if (!given) {
    return undefined;
  }
  const mismatch = mismatchOf(given, setting);
  if (given.weight === 'auto' && given.loss !== 'norm') {
    throw new InputError(`${FIELD}.weight`, `has no auto for ${given.loss}. Give a number.`);
  }
  const weight = given.weight === 'auto' ? (USUAL_SHARE * stride) / mismatch.gain : given.weight;
  if (weight === 0) {
    return undefined;
  }
  const rows = new RowBatch(setting.batch.count, setting.arena);
  const measure = new Measure(given.loss, rows, mismatch.unit);
  const group: readonly Symmetry[] = GROUPS[given.group];
  const actsAt = (index: number): boolean =>
    index % given.period === 0 && index < given.share * steps;
  return {
    actsAt,
    settings: { equiregWeight: weight },
    loss(estimate, { index }): void {
      if (actsAt(index)) {
        const symmetry = group[(index / given.period) % group.length];
        const e = mismatch.at(estimate, symmetry);
        measure.toSlope(e, weight);
        mismatch.pullBack(estimate, symmetry, e);
      }
    },
  };
}
