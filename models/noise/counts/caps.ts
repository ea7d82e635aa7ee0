// How stiff each count's likelihood is, over the rates that are plausible.
import type { Arena, Vector } from '../../../numerics/arena.ts';
import type { CountLaw } from './law.ts';

/** A rate this many standard errors below its count's is implausible. */
const REACH: number = 2;
/** A prior draws rates towards the usual one, so this share of that is plausible for one photon. */
const USUAL_SHARE: number = 0.1;
/** A slope s towards zero confines a rate to 1/s. Steps must be as short as for this curvature, times s². */
const WALL: number = 16;

/** A low quantile of the gamma law of shape order + 1, after Wilson and Hilferty (1931). */
function lowQuantile(order: number): number {
  const spread = 1 / (3 * Math.sqrt(order + 1));
  const root = 1 - spread * (spread + REACH);
  return (order + 1) * root * root * root;
}

function wallOf(slope: number, curvature: number): number {
  const excess = Math.max(0, slope - REACH * Math.sqrt(curvature));
  return WALL * excess * excess;
}

export interface Caps {
  /** Curvatures in u. */
  readonly caps: Vector;
  /** Zero where the cap holds at every rate. */
  readonly orders: Vector;
  readonly greatest: number;
}

/** For the rate scale·u + shift. */
export function capsOf(
  law: CountLaw,
  counts: Vector,
  { scale, shift, usual }: { scale: number; shift: number; usual: number },
  arena: Arena,
): Caps {
  const [caps, orders] = [0, 1].map(() => arena.vector(counts.length));
  const floor = 1 / Math.max(USUAL_SHARE * usual, shift) ** 2;
  let greatest = 0;
  for (let i = 0; i < counts.length; i++) {
    if (Number.isNaN(counts[i])) {
      continue;
    }
    let order = law.order(counts[i]);
    const exposure = law.exposure(counts[i]);
    const low = Math.max(lowQuantile(order) / exposure, shift);
    const pull = order > 0 ? order / shift : 0;
    const wall = pull < exposure ? wallOf(exposure - pull, order > 0 ? pull / shift : 0) : 0;
    let cap = Math.max(order / (low * low), wall, order > 0 ? floor / Math.max(1, order) : 0);
    const dark = law.atZero?.(counts[i]);
    if (dark && dark.curvature < cap) {
      cap = Math.max(dark.curvature, wallOf(dark.slope, dark.curvature));
      order = 0;
    }
    caps[i] = scale * scale * cap;
    orders[i] = order;
    greatest = Math.max(greatest, caps[i]);
  }
  return { caps, orders, greatest };
}
