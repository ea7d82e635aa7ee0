// A hierarchical VAE as one graph, since its levels share their top-down state.
import { z } from 'zod';
import { InputError } from '../../numerics/failure.ts';
import { countOf, describeShape, sameShape } from '../../numerics/tensor.ts';
import { networkOption } from '../options.ts';
import { BatchedGraph, type Call, gather, inverseOf } from './batched-graph.ts';
import { pictureKeys } from './denoiser/description.ts';
import { MODEL_FIELD, shapeBeside } from './denoiser/signature.ts';
import { inputsOf, type Port } from './onnx/model.ts';
import {
  openNetwork,
  ownRangeOption,
  type PictureContext,
  pictureShapeOf,
  unitsOf,
} from './picture-network.ts';

export interface Hierarchy {
  /** How many levels of latents it has. */
  readonly levels: number;
  /** γ, the standard deviation of a picture about the decoder's mean, in the job's units. */
  readonly decoderStd: number;
  /** How many normal numbers one picture's draw takes; 0 if the graph cannot draw. */
  readonly noiseSize: number;
  /**
   * out = the decoder's mean, after the regularised encoding of a batch x (Prost et al. 2023,
   * Algorithm 1). `lambda` holds 1/τ² − 1 for each level, the coarsest first. With standard normal
   * `noise`, each latent is drawn; without, it is its mean.
   */
  reconstruct(
    x: Float32Array,
    lambda: readonly number[],
    out: Float32Array,
    noise?: Float32Array,
  ): void;
}

export const hierarchyOptions = z.strictObject({
  model: networkOption.describe(
    "an ONNX file, from pictures, lambda and noise to the decoder's mean",
  ),
  range: ownRangeOption,
  decoderStd: pictureKeys.shape.decoderStd.describe(
    "γ, the spread of a picture about the decoder's mean, in the network's units; by default what its metadata says",
  ),
});

function levelsOf(lambda: Port | undefined): number {
  const [levels, extra] = lambda?.shape ?? [];
  if (typeof levels !== 'number' || extra !== undefined || lambda?.type !== 'float32') {
    throw new InputError(
      MODEL_FIELD,
      'needs a float32 input named lambda, of one axis, whose fixed length is the number of levels. Export it so.',
    );
  }
  return levels;
}

export function createHierarchy(
  options: z.output<typeof hierarchyOptions>,
  context: PictureContext,
): Hierarchy {
  const names = ['lambda', 'noise'];
  const network = openNetwork(options.model, MODEL_FIELD, context.device, names);
  const inputs = inputsOf(network.model);
  const [lambdaPort, noisePort] = names.map((wanted) => inputs.find(({ name }) => name === wanted));
  const levels = levelsOf(lambdaPort);
  const { range = network.keys.range, decoderStd = network.keys.decoderStd } = options;
  const before = unitsOf(range, context, 'prior.range');
  if (decoderStd === undefined) {
    throw new InputError(
      'prior.decoderStd',
      "is missing, and the network does not state it. Give the decoder's standard deviation, such as 0.03 of its range.",
    );
  }
  const shape = pictureShapeOf(context.space, MODEL_FIELD);
  const noiseShape = noisePort ? shapeBeside(noisePort, [1, ...shape]).slice(1) : [0];
  const noiseSize = countOf(noiseShape);
  if (!Number.isInteger(noiseSize)) {
    throw new InputError(
      MODEL_FIELD,
      'its noise has a free axis that the picture lacks. Fix its length.',
    );
  }

  function others(lambda: readonly number[], noise?: Float32Array): Call['others'] {
    return (chunk) => ({
      lambda: { shape: [levels], data: Float32Array.from(lambda) },
      noise: gather(noise ?? new Float32Array(0), noise ? noiseSize : 0, chunk, noiseShape),
    });
  }

  const untempered = others(new Array(levels).fill(0));
  const graph = new BatchedGraph(network, network.input, shape, [network.output], untempered);
  if (!sameShape(graph.shapes[0], shape)) {
    throw new InputError(
      MODEL_FIELD,
      `returns ${describeShape(graph.shapes[0])} for a picture of ${describeShape(shape)}. Export ` +
        "it with the decoder's mean as its first output, or crop the data to a size that it keeps.",
    );
  }
  return {
    levels,
    decoderStd: decoderStd / before.gain,
    noiseSize,
    reconstruct(x, lambda, out, noise): void {
      if (
        lambda.length !== levels ||
        (noise && noise.length * countOf(shape) !== noiseSize * x.length)
      ) {
        throw new RangeError(
          `The hierarchy takes ${levels} of λ, and ${noiseSize} of noise a picture.`,
        );
      }
      graph.forward(x, { before, after: inverseOf(before), others: others(lambda, noise) }, [out]);
    },
  };
}
