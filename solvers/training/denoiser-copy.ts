import { embed } from '../../models/networks/builder/embed.ts';
import { Graph } from '../../models/networks/builder/graph.ts';
import type { Value } from '../../models/networks/builder/value.ts';
import { type Convention, conventionOf } from '../../models/networks/denoiser/convention.ts';
import { type Conversion, Converter } from '../../models/networks/denoiser/conversion.ts';
import {
  DESCRIPTION_KEY,
  describedIn,
  mergeDescriptions,
} from '../../models/networks/denoiser/description.ts';
import { type Signature, signatureOf } from '../../models/networks/denoiser/signature.ts';
import { decodeModel, metadataOf, type OnnxModel } from '../../models/networks/onnx/model.ts';
import { codeOf } from '../../models/networks/onnx/values.ts';
import type { NetworkOption } from '../../models/options.ts';
import { InputError } from '../../numerics/failure.ts';
import type { NamedTensors } from './objectives/objective.ts';

export const PRIOR_FIELD: string = 'objective.prior';

const FACTORS = ['scale', 'condition', 'skip', 'gain'] as const;

type Factors = Record<keyof Conversion, Value>;

/**
 * A user's denoiser as D(u, σ) for pictures from −1 to 1, inside graphs that can be trained. Unlike
 * a prior's, each example has its own σ.
 */
export class DenoiserCopy {
  private readonly original: OnnxModel;
  private readonly signature: Signature;
  private readonly convention: Convention;
  private readonly converter: Converter;
  /** Half the network's range. */
  private readonly reach: number;

  /** `shape` is an example's channels, rows and columns. */
  constructor(
    { value: { bytes, sidecar } }: NetworkOption,
    private readonly shape: readonly number[],
  ) {
    this.original = decodeModel(bytes, PRIOR_FIELD);
    if (sidecar || !metadataOf(this.original)[DESCRIPTION_KEY]) {
      throw new InputError(
        PRIOR_FIELD,
        `must describe itself, with no file beside it. Put its description in the ONNX metadata key ${DESCRIPTION_KEY}.`,
      );
    }
    const stated = mergeDescriptions(describedIn(this.original, PRIOR_FIELD));
    this.signature = signatureOf(this.original, stated);
    this.convention = conventionOf(stated, this.signature);
    this.check();
    this.converter = new Converter(this.convention, this.signature.isStepped);
    this.reach = (this.convention.range[1] - this.convention.range[0]) / 2;
  }

  private check(): void {
    const { layout, channels, multiple, prediction } = this.convention;
    const { noise, batch } = this.signature;
    if (!noise || batch || layout !== 'channels-first' || prediction === 'consistency') {
      throw new InputError(
        PRIOR_FIELD,
        'must be a denoising, diffusion or flow network that takes any batch, channels first, and ' +
          'its noise level or time as a second input. `posteriori train` makes one.',
      );
    }
    if (channels !== this.shape[0]) {
      throw new InputError('data.channels', `the prior takes ${channels}. Set it to that.`);
    }
    if (this.shape[1] % multiple !== 0) {
      throw new InputError('data.patch', `the prior needs a multiple of ${multiple}. Use one.`);
    }
  }

  /** The highest σ that it was trained on. */
  get greatest(): number {
    return this.converter.levels.greatest / this.reach;
  }

  /** The closest σ that it serves. */
  nearest(level: number): number {
    return this.converter.nearest(level * this.reach) / this.reach;
  }

  /** A graph from `u`, and the inputs that `feeds` gives, to `x` = finish(D(u, σ)). */
  build(finish: (denoised: Value) => Value): OnnxModel {
    const graph = new Graph();
    const inputs = FACTORS.map((name) => [name, graph.input(name, ['batch', 1, 1, 1])]);
    const u = graph.input('u', ['batch', ...this.shape]);
    return graph.build({ x: finish(this.denoise(u, Object.fromEntries(inputs))) });
  }

  /** What tells such a graph each example's σ. */
  feeds(levels: readonly number[]): NamedTensors {
    const conversions = levels.map((level) => this.converter.at(this.nearest(level) * this.reach));
    const shape = [levels.length, 1, 1, 1];
    const feeds = FACTORS.map((name) => [
      name,
      { shape, data: Float32Array.from(conversions, (conversion) => conversion[name]) },
    ]);
    return Object.fromEntries(feeds);
  }

  private denoise(u: Value, { scale, condition, skip, gain }: Factors): Value {
    const { image, noise, isStepped, output } = this.signature;
    const middle = this.convention.range[0] + this.reach;
    const own = u.mul(this.reach).add(middle);
    const inputs: Record<string, Value> = { [image.name]: own.mul(scale) };
    if (noise) {
      const axes = Array(Math.max((noise.shape?.length ?? 1) - 1, 0)).fill(1);
      const told = isStepped ? condition.apply('Round') : condition;
      inputs[noise.name] = told
        .reshape(['batch', ...axes])
        .apply('Cast', { to: codeOf(noise.type) });
    }
    const { name } = embed(this.original, '', inputs)[output.name];
    // Some diffusion networks give their variances as further channels.
    const result = u.graph.value(name, u.shape).slice(1, 0, this.shape[0]);
    return own.mul(skip).add(result.mul(gain)).sub(middle).div(this.reach);
  }
}
