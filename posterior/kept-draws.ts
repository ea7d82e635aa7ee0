// A few whole draws of each chain, spread along it.
//
// To end with k, a chain keeps every s-th draw in 2k − 1 slots. When they run out, every other one
// goes and s doubles. So the slots depend on the draws so far, and never on how many are to come.
import { fromPlanar, type Space } from '../numerics/space.ts';
import type { Tensor } from '../numerics/tensor.ts';

const USUAL_DRAWS: number = 8;
/** What the usual draws may hold in all: 64 MiB. */
const USUAL_VALUES: number = 2 ** 24;

/** The first `chains` chains give `each` draws apiece. */
export interface DrawPlan {
  readonly chains: number;
  readonly each: number;
}

/** Shares `output.draws` equally among the chains, rounding down. A draw has `size` values. */
export function planDraws(wanted: number | 'auto', chains: number, size: number): DrawPlan {
  const total = wanted === 'auto' ? Math.min(USUAL_DRAWS, Math.floor(USUAL_VALUES / size)) : wanted;
  const giving = Math.min(chains, total);
  return { chains: giving, each: giving > 0 ? Math.floor(total / giving) : 0 };
}

/** In ordinary memory, since the largest pictures leave none of the kernels' to spare. */
export function roomForDraws(keep: number, size: number): Float32Array {
  return new Float32Array(Math.max(0, 2 * keep - 1) * size);
}

export function strideAfter(draws: number, slots: number): number {
  let stride = 1;
  while (Math.floor(draws / stride) > slots) {
    stride *= 2;
  }
  return stride;
}

/** Offers the chain's draw of this `number`, counted from 1. */
export function keepDraw(room: Float32Array, draw: Float32Array, number: number): void {
  const size = draw.length;
  const slots = room.length / size;
  const stride = strideAfter(number, slots);
  if (number % stride !== 0) {
    return;
  }
  if (stride > strideAfter(number - 1, slots)) {
    for (let slot = 1; slot < slots; slot += 2) {
      room.copyWithin(((slot - 1) / 2) * size, slot * size, (slot + 1) * size);
    }
  }
  room.set(draw, (number / stride - 1) * size);
}

/** As many as there was room made for, or all of a shorter chain's `draws`. */
export function keptDrawsOf(room: Float32Array, size: number, draws: number): Float32Array[] {
  const slots = room.length / size;
  const filled = Math.floor(draws / strideAfter(draws, slots));
  const count = Math.min(filled, Math.ceil(slots / 2));
  return Array.from({ length: count }, (_, k) => {
    const end = Math.floor(((k + 1) * filled) / count);
    return room.subarray((end - 1) * size, end * size);
  });
}

/** Gathers the kept draws of the first `chains` chains, laid out as users see them. */
export class DrawCollector {
  private gathered: Tensor | undefined;
  private added = 0;

  constructor(
    private readonly chains: number,
    private readonly space: Space,
  ) {}

  /** Copies one chain's draws. Every chain must bring as many. */
  add(draws: readonly Float32Array[]): void {
    const chain = this.added++;
    for (const [k, planar] of chain < this.chains ? draws.entries() : []) {
      const draw = fromPlanar(planar, this.space);
      const size = draw.data.length;
      this.gathered ??= {
        ...draw,
        shape: [this.chains, draws.length, ...draw.shape],
        data: new Float32Array(this.chains * draws.length * size),
      };
      this.gathered.data.set(draw.data, (chain * draws.length + k) * size);
    }
  }

  /** As (chain, draw, ...), unless none were kept. */
  tensor(): Tensor | undefined {
    return this.gathered;
  }
}
