import { quantileOf } from '../posterior/order-statistics.ts';
import { average } from './algebra.ts';
import { METRICS, type Metric, type Scores } from './metrics.ts';

/** One metric over the trials. */
export type Spread = {
  readonly average: number;
  /** Of the average. Null for one trial. */
  readonly standardError: number | null;
  /** The 10th and 90th percentiles. */
  readonly p10: number;
  readonly p90: number;
};

export type Spreads = Readonly<Record<Metric, Spread | null>>;

export function spreadOf(values: readonly number[]): Spread | null {
  if (values.length === 0) {
    return null;
  }
  const centre = average(values);
  const variance = average(values.map((value) => (value - centre) ** 2));
  const sorted = values.toSorted((a, b) => a - b);
  return {
    average: centre,
    standardError: values.length > 1 ? Math.sqrt(variance / (values.length - 1)) : null,
    p10: quantileOf(sorted, 0.1),
    p90: quantileOf(sorted, 0.9),
  };
}

export function spreadsOf(trials: readonly Scores[]): Spreads {
  const spreads = METRICS.map((name) => [
    name,
    spreadOf(trials.flatMap((scores) => scores[name] ?? [])),
  ]);
  return Object.fromEntries(spreads);
}

/** What so many exact draws score: the sampling noise. */
export type Floor = Spreads & { readonly draws: number };

/** One floor for each number of draws, from the row that left out the fewest trials. */
export function floorsOf(rows: readonly { failed: number; floor: Floor | null }[]): Floor[] {
  const floors = rows.toSorted((a, b) => b.failed - a.failed).flatMap(({ floor }) => floor ?? []);
  const byDraws = new Map(floors.map((floor) => [floor.draws, floor]));
  return [...byDraws.values()].sort((a, b) => a.draws - b.draws);
}
