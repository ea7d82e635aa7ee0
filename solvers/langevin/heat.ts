// In equilibrium each entry of the momentum has the variance 1. Leaps that are too long for the
// posterior add heat, as where data that the model cannot fit press many pixels against zero.
import type { Arena, Vector } from '../../numerics/arena.ts';
import { lazy } from '../../numerics/lazy.ts';
import { combine, copy, dot } from '../../numerics/vector.ts';

/** The excess of temperature that is let pass. It widens error bars by about half as much. */
const TOLERANCE: number = 0.05;
/** Chance alone passes the limit with a probability below e^−RARITY (Laurent and Massart 2000). */
const RARITY: number = 5;
/** A chain that falls from a far start is hot too. But its height then pays for this share, or more. */
const LEAST_PAID: number = 0.25;

export function temperatureOf(v: Vector): number {
  return dot(v, v) / v.length;
}

/** The temperature above which a chain of `size` unknowns is hot. */
export function hottest(size: number): number {
  const chance = RARITY / size;
  return 1 + TOLERANCE + 2 * (Math.sqrt(chance) + chance);
}

/** The balance of energy over some leaps. Each call takes x and ∇U(x) at a kick. */
export interface HeatAudit {
  /** Before the first kick. */
  open(x: Vector, v: Vector, gradient: Vector): void;
  /** After the last. Whether the leaps made the heat themselves. */
  close(x: Vector, v: Vector, gradient: Vector): boolean;
}

/** The fall in U is found by the trapezium rule, so U itself is not needed. */
export function heatAudit(size: number, arena: Arena): HeatAudit {
  const kept = lazy(() => [0, 1].map(() => arena.vector(size)));
  let before = 0;
  return {
    open(x, v, gradient): void {
      const [start, slope] = kept();
      copy(start, x);
      copy(slope, gradient);
      before = dot(v, v);
    },
    close(x, v, gradient): boolean {
      const [start, slope] = kept();
      combine(start, 1, start, -1, x);
      const fall = (dot(start, slope) + dot(start, gradient)) / 2;
      const gain = (dot(v, v) - before) / 2;
      return gain > 0 && fall < LEAST_PAID * gain;
    },
  };
}
