import type { Arena, Vector } from '../arena.ts';
import type { Plane } from '../space.ts';
import type { Beyond } from './padding.ts';

/** A linear map from one plane to another. `out` is never x. */
export type Filter = (x: Vector, out: Vector) => void;

/** The planes that a correlation reads and writes. Its stencil must reach all of the source. */
export interface Geometry {
  readonly source: Plane;
  readonly target: Plane;
  readonly beyond: Beyond;
}

/** A plane, or a volume of them. */
export interface Grid extends Plane {
  readonly planes?: number;
}

export interface Volume extends Plane {
  readonly planes: number;
}

/** One way to compute a filter. */
export interface Plan {
  /** Estimated cycles. Never a timing, since the way that is chosen decides a result's bytes. */
  readonly cost: number;
  build(arena: Arena): Filter;
}

/** Cycles to copy one pixel. */
export const COPY_COST: number = 0.4;

export function areaOf({ rows, columns }: Plane): number {
  return rows * columns;
}

export function pointsOf(grid: Grid): number {
  return (grid.planes ?? 1) * areaOf(grid);
}

export function extentOf({ planes, rows, columns }: Grid): number[] {
  return planes === undefined ? [rows, columns] : [planes, rows, columns];
}

export function cheapest(plans: readonly Plan[]): Plan {
  return plans.reduce((best, plan) => (plan.cost < best.cost ? plan : best));
}

/** One filter and then another, through a plane between them. */
export function chained(first: Plan, between: Plane, second: Plan): Plan {
  return {
    cost: first.cost + second.cost,
    build(arena): Filter {
      const start = first.build(arena);
      const finish = second.build(arena);
      const middle = arena.vector(areaOf(between));
      return (x, out): void => {
        start(x, middle);
        finish(middle, out);
      };
    },
  };
}
