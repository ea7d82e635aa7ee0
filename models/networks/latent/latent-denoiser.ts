// A diffusion or flow model of latents, as D(u, σ) for u = z + σε. A latent has no black and white,
// and goes to the network whole.
import type { Vector } from '../../../numerics/arena.ts';
import { InputError } from '../../../numerics/failure.ts';
import type { Space } from '../../../numerics/space.ts';
import { describeShape, sameShape } from '../../../numerics/tensor.ts';
import { combine } from '../../../numerics/vector.ts';
import type { Denoiser } from '../../priors/prior.ts';
import { BatchedGraph, type Call, type GraphSource } from '../batched-graph.ts';
import { type Convention, conventionOf } from '../denoiser/convention.ts';
import { Converter, type Levels } from '../denoiser/conversion.ts';
import { type Description, describedIn, mergeDescriptions } from '../denoiser/description.ts';
import { conditionFeeds } from '../denoiser/graph-calls.ts';
import { MODEL_FIELD, type Signature, signatureOf } from '../denoiser/signature.ts';
import { type OnnxModel, outputsOf } from '../onnx/model.ts';
import type { Feeds } from '../session.ts';

/** No trial can check a latent model, so it must be told what the graph cannot show. */
export function latentConvention(
  model: OnnxModel,
  keys: Description,
): { convention: Convention; signature: Signature } {
  const { layout, channels, ...stated } = mergeDescriptions(describedIn(model, MODEL_FIELD), keys);
  const signature = signatureOf(model, {});
  if (!signature.noise || layout === 'channels-last') {
    throw new InputError(
      MODEL_FIELD,
      'must take latents, channels first, and the time or noise level as a second input. Export it so.',
    );
  }
  if (!stated.prediction) {
    throw new InputError(
      'prior.prediction',
      'is missing, and the model does not state it. Give prediction and schedule, or a convention such as diffusers.',
    );
  }
  const convention = conventionOf(stated, { ...signature, channels: undefined });
  if (convention.schedule === 've' && !stated.noiseRange && !stated.noiseLevel) {
    throw new InputError(
      'prior.noiseRange',
      'is missing. Give the σ that the model was trained on, or its schedule if that is not ve.',
    );
  }
  return { convention, signature };
}

/** With `further` outputs of the graph, it serves those too, in the same passes. */
export class LatentDenoiser implements Denoiser {
  readonly levels: Levels;
  readonly isMean: boolean;
  /** One example's shape in each further output. */
  readonly furtherShapes: readonly (readonly number[])[];
  private readonly converter: Converter;
  private readonly graph: BatchedGraph;
  private readonly others: (condition: number) => Call['others'];

  constructor(
    source: GraphSource,
    keys: Description,
    space: Space,
    further: readonly string[] = [],
  ) {
    const { convention, signature } = latentConvention(source.model, keys);
    this.converter = new Converter(convention, signature.isStepped);
    this.levels = this.converter.levels;
    this.isMean = convention.prediction !== 'consistency';
    const shape = [space.channels, ...space.extent];
    this.others =
      (condition) =>
      ({ slots }): Feeds =>
        conditionFeeds(signature, condition, [slots, ...shape]);
    const outputs = [outputsOf(source.model)[0].name, ...further];
    const { condition } = this.converter.at(this.nearest(1));
    this.graph = new BatchedGraph(source, signature.image, shape, outputs, this.others(condition));
    const [given, ...furtherShapes] = this.graph.shapes;
    this.furtherShapes = furtherShapes;
    if (![1, 2].some((times) => sameShape(given, shape.with(0, times * space.channels)))) {
      throw new InputError(
        MODEL_FIELD,
        `returns ${describeShape(given)} for a latent of ${describeShape(shape)}. Export it with ` +
          'its prediction as the first output, or crop the data to a size that it keeps.',
      );
    }
  }

  nearest(noiseLevel: number): number {
    return this.converter.nearest(noiseLevel);
  }

  denoise(u: Vector, noiseLevel: number, out: Vector, ...further: Vector[]): void {
    const { call, skip } = this.callAt(noiseLevel);
    this.graph.forward(u, call, [out, ...further]);
    combine(out, 1, out, skip, u);
  }

  vjp(
    u: Vector,
    noiseLevel: number,
    cotangent: Vector,
    out: Vector,
    denoised?: Vector,
    ...furtherCotangents: Vector[]
  ): void {
    const { call, skip } = this.callAt(noiseLevel);
    this.graph.backward(u, call, [cotangent, ...furtherCotangents], out, [denoised]);
    combine(out, 1, out, skip, cotangent);
    if (denoised) {
      combine(denoised, 1, denoised, skip, u);
    }
  }

  private callAt(noiseLevel: number): { call: Call; skip: number } {
    const { scale, condition, skip, gain } = this.converter.serve(noiseLevel);
    const [before, after] = [scale, gain].map((factor) => ({ gain: factor, offset: 0 }));
    return { call: { before, after, others: this.others(condition) }, skip };
  }
}
