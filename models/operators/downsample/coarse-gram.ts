import type { Arena, Vector } from '../../../numerics/arena.ts';
import { RealTransform } from '../../../numerics/fourier/real.ts';
import { kernels } from '../../../numerics/kernels.ts';
import { planeOf, sizeOf } from '../../../numerics/space.ts';
import { combine } from '../../../numerics/vector.ts';
import { eachChannel } from '../blur/channels.ts';
import type { Operator, Resolvent } from '../operator.ts';

/**
 * Under a periodic boundary AAᵀ is a convolution on the coarse grid, which gives (Zhao et al. 2016)
 *
 *     (AᵀA + shift·I)⁻¹ = (I − Aᵀ(AAᵀ + shift·I)⁻¹A)/shift
 */
export class CoarseGram implements Resolvent {
  /** ‖A‖² */
  readonly greatest: number;
  private readonly eigenvalues: Vector;
  private readonly gain: Vector;
  private readonly measured: Vector;
  private readonly solved: Vector;
  private readonly unit: Vector;
  private readonly filter: (x: Vector, out: Vector) => void;

  constructor(
    private readonly operator: Pick<Operator, 'domain' | 'range' | 'forward' | 'adjoint'>,
    private readonly factor: number,
    arena: Arena,
  ) {
    const { domain, range } = operator;
    const { rows, columns } = planeOf(range, 'operator.kind');
    const transform = new RealTransform([rows, columns], arena);
    this.eigenvalues = arena.vector(transform.bins);
    this.gain = arena.vector(transform.bins);
    this.measured = arena.vector(sizeOf(range));
    this.solved = arena.vector(sizeOf(range));
    this.unit = arena.vector(sizeOf(domain));
    const spectrum = { real: this.gain };
    this.filter = eachChannel(range.channels, (x, out) => transform.filter(spectrum, x, out));

    operator.adjoint(this.measured.fill(1, 0, 1), this.unit);
    operator.forward(this.unit, this.solved);
    const response = this.solved.subarray(0, rows * columns);
    transform.forward(response, { real: this.eigenvalues, imaginary: this.gain });
    this.eigenvalues.set(this.eigenvalues.map((value) => Math.max(0, value)));
    this.greatest = (1 + 2e-6) * this.eigenvalues.reduce((a, b) => Math.max(a, b));
  }

  solve(shift: number, b: Vector, out: Vector): void {
    const { gain, operator } = this;
    kernels.shiftedReciprocal(gain.byteLength, gain.byteOffset, this.eigenvalues.byteOffset, shift);
    operator.forward(b, this.measured);
    this.filter(this.measured, this.solved);
    operator.adjoint(this.solved, out);
    combine(out, 1 / shift, b, -1 / shift, out);
  }

  /** It repeats every `factor` pixels, so one solve for each pixel of a block gives all of it. */
  diagonal(shift: number, out: Vector): void {
    const { rows, columns } = planeOf(this.operator.domain, 'operator.kind');
    const [height, width] = [rows, columns].map((length) => Math.min(length, this.factor));
    const block = Array.from({ length: height * width }, (_, i) => {
      const pixel = Math.floor(i / width) * columns + (i % width);
      this.solve(shift, this.unit.fill(0).fill(1, pixel, pixel + 1), out);
      return out[pixel];
    });
    for (let i = 0; i < out.length; i++) {
      out[i] = block[(Math.floor(i / columns) % height) * width + (i % width)];
    }
  }
}
