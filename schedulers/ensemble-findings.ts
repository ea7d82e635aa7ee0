import { mergeEvidence } from '../posterior/evidence.ts';
import type { SmcReport, Stage } from '../solvers/ensemble/smc.ts';
import { reportParameters } from './estimation.ts';
import type { Findings } from './findings.ts';
import { drawsOf, type JobSpec, solverOf } from './job/spec.ts';
import { judgeResiduals } from './residuals.ts';
import type { IslandReport } from './tasks/ensemble.ts';

export type FinishedIsland = { readonly report: IslandReport; readonly stages: readonly Stage[] };

type Weighted = Pick<Findings, 'diagnostics' | 'logEvidence' | 'logEvidenceError' | 'warnings'>;

function smcReports(islands: readonly FinishedIsland[]): SmcReport[] {
  return islands.flatMap(({ report }) => report.smc ?? []);
}

/** Islands are weighed by their evidence, or equally where they have none. */
export function sharesOf(islands: readonly FinishedIsland[]): readonly number[] {
  const reports = smcReports(islands);
  return reports.length > 0 ? mergeEvidence(reports).shares : islands.map(() => 1 / islands.length);
}

function collapseWarning(ancestors: number, kind: string): string {
  const remedy =
    kind === 'tempered-smc' ? 'solver.essShare and solver.iterations' : 'solver.levels';
  return (
    `The weights collapsed: in effect the result descends from ${ancestors.toFixed(1)} of the first ` +
    'particles, so the error bars are too narrow and the log evidence is too low. ' +
    `Raise solver.particles, and ${remedy}. At the size of a picture, use a chain for error bars.`
  );
}

function weightedFindings(islands: readonly FinishedIsland[], kind: string): Weighted {
  const reports = smcReports(islands);
  const evidence = mergeEvidence(reports);
  const { shares, effectiveAncestors, hasCollapsed } = evidence;
  const total = (term: (report: SmcReport, k: number) => number): number =>
    reports.reduce((sum, report, k) => sum + term(report, k), 0);
  const traces = islands.map(({ stages }) => ({
    essTrace: stages.map(({ ess }) => Number(ess.toPrecision(5))),
    [kind === 'tempered-smc' ? 'temperatures' : 'noiseLevels']: stages.map(({ at }) =>
      Number(at.toPrecision(5)),
    ),
  }));
  const each = reports.map(({ logEvidence, ancestors }, k) => ({
    logEvidence,
    share: shares[k],
    ancestors,
    ...traces[k],
  }));
  return {
    diagnostics: {
      converged: !hasCollapsed,
      ess: 1 / total(({ ess }, k) => shares[k] ** 2 / ess),
      essMin: Math.min(...traces.map(({ essTrace }) => Math.min(...essTrace))),
      ancestors: total(({ ancestors }) => ancestors),
      effectiveAncestors,
      resamplings: total(({ resamplings }) => resamplings),
      migrants: total(({ migrants }) => migrants),
      logEvidenceErrorFrom: evidence.errorFrom,
      ...traces[shares.indexOf(Math.max(...shares))],
      islands: each.length > 1 ? each : undefined,
    },
    logEvidence: evidence.logEvidence,
    logEvidenceError: evidence.error,
    warnings: hasCollapsed ? [collapseWarning(effectiveAncestors, kind)] : [],
  };
}

export function ensembleFindings(spec: JobSpec, islands: readonly FinishedIsland[]): Findings {
  const { solver } = spec;
  const { parameters, tuning, smc } = islands[0].report;
  const weighted: Weighted = smc
    ? weightedFindings(islands, solver.kind)
    : { diagnostics: {}, logEvidence: null, logEvidenceError: null, warnings: [] };
  const tuned = islands.find(({ report }) => report.tuning.warnings.length > 0)?.report.tuning;
  const fit = judgeResiduals(islands.map(({ report }) => report.residuals));
  return {
    solver: { kind: solver.kind, guarantee: solverOf(spec).guarantee, ...tuning.settings },
    draws: drawsOf(spec),
    parameters: reportParameters(spec, parameters),
    ...weighted,
    residuals: fit.residuals,
    warnings: [...weighted.warnings, ...fit.warnings, ...(tuned?.warnings ?? [])],
  };
}
