// A hierarchical VAE, fitted by its evidence bound and published as the one graph that PnP-HVAE calls.
import { z } from 'zod';
import {
  type HierarchyShape,
  hierarchy,
  noisePlanes,
} from '../../../models/networks/architectures/hierarchy.ts';
import { unet } from '../../../models/networks/architectures/unet.ts';
import { Graph } from '../../../models/networks/builder/graph.ts';
import type { Value } from '../../../models/networks/builder/value.ts';
import { described } from '../../../models/networks/denoiser/description.ts';
import { InputError } from '../../../numerics/failure.ts';
import { graphObjective, noiseFor } from './graph-loss.ts';
import type { Objective, ObjectiveDefinition, Setting } from './objective.ts';
import { momentOptions } from './regression.ts';
import {
  decoderStdOption,
  negativeBound,
  pictureInput,
  restored,
  standardised,
} from './variational.ts';

const options = z.strictObject({
  kind: z.literal('hvae'),
  levels: z
    .array(z.int().min(1).max(32))
    .min(1)
    .max(6)
    .optional()
    .describe('how many levels of latents go with each of network.channels; by default 2'),
  latentChannels: z
    .int()
    .min(1)
    .max(64)
    .default(4)
    .describe("the channels of each level's latents"),
  decoderStd: decoderStdOption,
  ...momentOptions,
});

type Options = z.output<typeof options>;

const USUAL_LEVELS: number = 2;

function shapeOf(
  { levels, latentChannels: latents }: Options,
  given: Setting['network'],
): HierarchyShape {
  const { data: network } = unet.options.safeParse(given);
  if (!network) {
    throw new InputError('network.kind', 'a hierarchy needs several resolutions. Use unet.');
  }
  if (levels && levels.length !== network.channels.length) {
    throw new InputError(
      'objective.levels',
      `has ${levels.length} entries, and network.channels has ${network.channels.length}. Give one for each.`,
    );
  }
  return { network, latents, levels: levels ?? network.channels.map(() => USUAL_LEVELS) };
}

function create(settings: Options, setting: Setting): Objective {
  const { seed, patch } = setting;
  const { decoderStd } = settings;
  const shape = shapeOf(settings, setting.network);
  const planes = noisePlanes(shape);

  function pass(x: Value, lambda?: Value): { mean: Value; divergence: Value } {
    const noise = x.graph.input('noise', ['batch', planes, 'rows', 'columns']);
    const pictures = standardised(x, settings);
    const { mean, divergence } = hierarchy(shape, { pictures, noise, lambda });
    return { mean: restored(mean, settings), divergence };
  }

  const clean = pictureInput(new Graph({ seed }), 'clean', setting);
  const { mean, divergence } = pass(clean);
  const loss = negativeBound(mean.sub(clean), divergence, decoderStd, setting);

  const x = pictureInput(new Graph({ seed }), 'x', setting);
  const lambda = x.graph.input('lambda', [shape.levels.reduce((sum, count) => sum + count)]);
  const network = x.graph.build({ mean: x.graph.value(pass(x, lambda).mean.name, x.shape) });
  return graphObjective(
    {
      name: 'hvae',
      loss: clean.graph.build({ loss }),
      feeds: (batch) => ({ clean: batch.clean, noise: noiseFor(batch, [planes, patch, patch]) }),
      files: { hvae: described(network, { range: [0, 1], decoderStd }) },
    },
    setting,
  );
}

export const hvae: ObjectiveDefinition<typeof options> = {
  summary: 'a hierarchical VAE, for PnP-HVAE',
  options,
  addedWeights(settings, given): number {
    const { network, levels, latents } = shapeOf(settings, given);
    const perLevel = (width: number): number => width * (27 * width + 5 * latents + 8);
    return network.channels.reduce((sum, width, at) => sum + levels[at] * perLevel(width), 0);
  },
  create,
};
