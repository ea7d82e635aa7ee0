// Running to a target. A run is judged only at fixed lengths, so where it stops depends on the job
// alone, and not on threads, checkpoints or the budget that it was first given.
import type { Diagnostics } from './diagnostics.ts';

export type Target = { readonly ess: number; readonly rhat: number };

const FIRST_LENGTH: number = 50;

/** The draws per chain at which a run is judged for the time of this number, counted from 0. */
export function judgedLength(time: number): number {
  return Math.round(FIRST_LENGTH * Math.SQRT2 ** time);
}

/** The lowest ESS and the highest R-hat, over the traces and all but the worst hundredth of pixels. */
function reached({ essLow, rhatHigh, traces }: Diagnostics): Target {
  const sizes = traces.flatMap(({ bulkEss, tailEss }) => [
    bulkEss ?? Infinity,
    tailEss ?? Infinity,
  ]);
  return {
    ess: Math.min(essLow ?? 0, ...sizes),
    rhat: Math.max(rhatHigh ?? Infinity, ...traces.map(({ rhat }) => rhat ?? 1)),
  };
}

export function meets(diagnostics: Diagnostics, target: Target): boolean {
  const { ess, rhat } = reached(diagnostics);
  return ess >= target.ess && rhat <= target.rhat && diagnostics.stuckPixels === 0;
}

export function targetWarnings(
  diagnostics: Diagnostics,
  target: Target,
  samples: number,
): string[] {
  const { ess, rhat } = reached(diagnostics);
  return meets(diagnostics, target)
    ? []
    : [
        `The budget of ${samples} draws per chain is spent, with an ESS of ${Math.floor(ess)} and an ` +
          `R-hat of ${rhat.toFixed(3)}, short of solver.until. Extend it with --set solver.samples=${4 * samples}.`,
      ];
}
