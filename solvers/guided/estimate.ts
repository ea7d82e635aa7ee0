import type { Alignment } from '../../models/networks/latent/alignment.ts';
import type { Latent } from '../../models/priors/prior.ts';
import type { Vector } from '../../numerics/arena.ts';
import { combine } from '../../numerics/vector.ts';
import type { Setting, Step } from '../diffusion/loop.ts';

/** Adds its weighted gradient to the estimate's slopes. */
export type Loss = (estimate: CleanEstimate, step: Step) => void;

export function latentOf({ model }: Setting): Latent {
  if (!model.prior.latent) {
    throw new Error('This prior has no latents.');
  }
  return model.prior.latent;
}

/** The papers' 1 in a picture, whose losses they take on [−1, 1]. */
export function pictureSpread({ model, scales, options }: Setting): number {
  const [black, white] = options?.range ?? [0, 1];
  return model.prior.latent ? (white - black) / 2 : scales.spread;
}

/** About how much a decoder lengthens a change of the latent, both in spreads. 1 without one. */
export function decoderGain({ model, size }: Setting): number {
  return Math.sqrt(model.size / size);
}

/**
 * What the losses look at, and where they leave their slopes. The slopes are summed before they go
 * back through a network, so any number of losses cost one backward pass of each.
 */
export class CleanEstimate {
  /** In the diffusion's space. Without a latent, it and `picture` are one vector. */
  readonly clean: Vector;
  readonly onClean: Vector;
  readonly picture: Vector;
  readonly onPicture: Vector;
  /** The network's projected tokens. Empty without an alignment. */
  readonly tokens: Vector;
  readonly onTokens: Vector;
  private readonly pulled: Vector;

  constructor(
    private readonly setting: Setting,
    private readonly alignment?: Alignment,
  ) {
    const { batch, model, size } = setting;
    const pair = (width: number): Vector[] => [batch.vector(width), batch.vector(width)];
    const { latent } = model.prior;
    [this.clean, this.onClean] = pair(size);
    [this.picture, this.onPicture] = latent ? pair(model.size) : [this.clean, this.onClean];
    [this.tokens, this.onTokens] = pair(alignment ? alignment.tokens * alignment.width : 0);
    this.pulled = batch.vector(latent ? size : 0);
  }

  /** clean = D(x, σ) */
  denoise(x: Vector, level: number): void {
    if (this.alignment) {
      this.alignment.denoise(x, level, this.clean, this.tokens);
    } else {
      this.setting.denoiser().denoise(x, level, this.clean);
    }
  }

  /** Brings `picture` up to date with `clean`. */
  decode(): void {
    this.setting.model.prior.latent?.decoder.apply(this.clean, this.picture);
  }

  /** The losses' gradient by `clean`, after `decode`. It lasts until the next call. */
  slope(losses: readonly Loss[], step: Step): Vector {
    const { clean, onClean, onPicture, onTokens, pulled } = this;
    const decoder = this.setting.model.prior.latent?.decoder;
    onClean.fill(0);
    onTokens.fill(0);
    if (decoder) {
      onPicture.fill(0);
    }
    for (const loss of losses) {
      loss(this, step);
    }
    if (decoder) {
      decoder.vjp(clean, onPicture, pulled);
      combine(onClean, 1, onClean, 1, pulled);
    }
    return onClean;
  }

  /** out = the losses' gradient by the x that was last denoised. */
  pullBack(x: Vector, losses: readonly Loss[], step: Step, out: Vector): void {
    const slope = this.slope(losses, step);
    if (this.alignment) {
      this.alignment.vjp(x, step.level, slope, this.onTokens, out);
    } else {
      this.setting.denoiser().vjp(x, step.level, slope, out);
    }
  }
}
