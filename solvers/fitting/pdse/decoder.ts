import type { Arena, Vector } from '../../../numerics/arena.ts';
import { combine, copy, scale } from '../../../numerics/vector.ts';
import type { Scales } from '../../diffusion/scales.ts';

/** out = what to add to a step's denoised picture. */
export type Push = (denoised: Vector, next: number, out: Vector) => void;

/** R(z): a few DDIM steps from the latent z = (x − centre)/√(spread² + σ²) to the clean picture. */
export class Decoder {
  private readonly inputs: Vector[];
  private readonly denoised: Vector;
  private readonly spare: Vector;
  private readonly deviation: number;

  /** `levels` fall, and end in 0. Each `push` counts as a constant in the derivative. */
  constructor(
    private readonly levels: readonly number[],
    private readonly scales: Scales,
    arena: Arena,
    private readonly push?: Push,
  ) {
    const size = scales.centre.length;
    this.inputs = levels.slice(1).map(() => arena.vector(size));
    this.denoised = arena.vector(size);
    this.spare = arena.vector(size);
    this.deviation = Math.sqrt(scales.startVariance(levels[0]));
  }

  decode(latent: Vector, out: Vector): void {
    const { levels, scales, denoised, spare, push } = this;
    combine(out, this.deviation, latent, 1, scales.centre);
    for (const [k, input] of this.inputs.entries()) {
      const kept = levels[k + 1] / levels[k];
      copy(input, out);
      scales.denoiser.denoise(input, levels[k], denoised);
      combine(out, kept, input, 1 - kept, denoised);
      if (push) {
        push(denoised, levels[k + 1], spare);
        combine(out, 1, out, 1, spare);
      }
    }
  }

  /** A gradient by picture/spread becomes that by the latent of the last `decode`, in place. */
  pullBack(gradient: Vector): void {
    const { levels, scales, inputs, spare } = this;
    for (let k = inputs.length - 1; k >= 0; k--) {
      const kept = levels[k + 1] / levels[k];
      scales.denoiser.vjp(inputs[k], levels[k], gradient, spare);
      combine(gradient, kept, gradient, 1 - kept, spare);
    }
    scale(gradient, this.deviation / scales.spread, gradient);
  }
}
