// A run's summary in plain words.
import type { JobSpec } from '../../schedulers/job/spec.ts';
import type { Guarantee } from '../../solvers/family.ts';
import type { Summary } from '../results.ts';
import type { Finding, Tone, Verdict } from './content.ts';
import { counted, figure, levelName, percent, whole } from './numbers.ts';

export const GUARANTEES: Record<Guarantee, { tone: Tone; meaning: string }> = {
  exact: { tone: 'good', meaning: 'is exact: given enough draws, they follow the posterior.' },
  approximate: {
    tone: 'plain',
    meaning:
      'is approximate: its draws follow the posterior up to a bias, which its step size or relaxation sets.',
  },
  heuristic: {
    tone: 'caution',
    meaning: 'is heuristic: its draws vary, but their spread is not posterior uncertainty.',
  },
  point: { tone: 'plain', meaning: 'gives one estimate, and says nothing of its uncertainty.' },
};

const CALIBRATE: string = 'run `posteriori calibrate` on clean pictures like yours.';
export const CALIBRATE_FIRST: string = `Before you quote these intervals, ${CALIBRATE}`;

export function isMisfit({ residuals }: Summary): boolean {
  return residuals?.fits === false;
}

export function guaranteeFinding({ kind, guarantee }: Summary['solver']): Finding {
  const { tone, meaning } = GUARANTEES[guarantee];
  return { topic: 'Solver', tone, text: `${kind} ${meaning}` };
}

function chainWords({ diagnostics, draws }: Summary): string {
  const { converged, rhatHigh, essLow, targetMet } = diagnostics;
  if (converged === null) {
    return `It cannot be told from ${counted(draws, 'draw')}.`;
  }
  const target = targetMet ? ' The target was met.' : ' The target was not met.';
  return (
    `${converged ? 'Reached' : 'Not reached'} in ${counted(draws, 'draw')}. In 99% of the pixels, ` +
    `R-hat is at most ${rhatHigh?.toFixed(3)} and the effective sample size at least ` +
    `${whole(Math.floor(essLow ?? 0))}.${targetMet === undefined ? '' : target}`
  );
}

function convergenceFinding(summary: Summary): Finding[] {
  const { diagnostics, draws, solver } = summary;
  const { converged, targetMet, ess, effectiveAncestors, meanError, stdError } = diagnostics;
  const topic = 'Convergence';
  const isShort = converged === null || targetMet === false;
  const tone = converged === false ? 'bad' : isShort ? 'caution' : 'good';
  if (diagnostics.rhatHigh !== undefined) {
    return [{ topic, tone, text: chainWords(summary) }];
  }
  if (typeof ess === 'number' && typeof effectiveAncestors === 'number') {
    const text =
      `The weights ${converged ? 'held' : 'collapsed'}. The ${counted(draws, 'particle')} are worth ` +
      `${whole(ess)} of equal weight, and descend in effect from ${figure(effectiveAncestors, 3)} of the first.`;
    return [{ topic, tone, text }];
  }
  if (typeof meanError === 'number' && typeof stdError === 'number') {
    const text =
      `The ${counted(draws, 'draw')} are independent, so there is no chain to converge. Chance moves a ` +
      `pixel's mean by about ${percent(meanError)} of its standard deviation, and the deviation by ${percent(stdError)}.`;
    return [{ topic, tone: 'plain', text }];
  }
  const text = 'This run has no test of it. Compare it with a longer run, or another seed.';
  return solver.guarantee === 'point' ? [] : [{ topic, tone: 'caution', text }];
}

function fitFinding(summary: Summary): Finding {
  const topic = 'Fit to the data';
  if (!summary.residuals) {
    const text =
      'Not checked. The check needs draws, a noise model that can be simulated, and 100 measured values.';
    return { topic, tone: 'plain', text };
  }
  const { varianceRatio, correlation } = summary.residuals;
  const found =
    `The residuals are ${Math.sqrt(varianceRatio).toFixed(2)} times as large as the noise model says, ` +
    `and neighbours have a correlation of ${figure(Number(correlation.toFixed(2)))}.`;
  return isMisfit(summary)
    ? { topic, tone: 'bad', text: `The model does not fit. ${found}` }
    : { topic, tone: 'good', text: `No misfit was found. ${found}` };
}

/** Coverage this far below the level is called short. One picture's varies by about as much. */
const COVERAGE_SLACK: number = 0.05;
const TRUTH_TOPIC: string = 'Against the truth';
/** Fewer values say too little about coverage. */
export const FEWEST_COVERED: number = 100;

function intervalFindings(
  { calibration, metrics }: Summary,
  { output, truth }: JobSpec,
): Finding[] {
  const findings: Finding[] = [];
  if (calibration) {
    const text = `The intervals were scaled by ${figure(calibration.scale, 3)}, as ${counted(calibration.pictures, 'reference picture')} called for.`;
    findings.push({ topic: 'Calibration', tone: 'good', text });
  }
  const raw = metrics?.coverage;
  if (typeof raw === 'number' && (truth?.tensor.data.length ?? 0) >= FEWEST_COVERED) {
    const corrected = calibration
      ? `, and the calibrated ones ${percent(calibration.coverage)}`
      : '';
    findings.push({
      topic: TRUTH_TOPIC,
      tone: (calibration?.coverage ?? raw) < output.level - COVERAGE_SLACK ? 'caution' : 'good',
      text: `The ${levelName(output.level)} intervals hold ${percent(raw)} of the true values${corrected}.`,
    });
  }
  return findings;
}

function headlineOf(summary: Summary, isShort: boolean): string {
  const { converged, targetMet, rhatHigh } = summary.diagnostics;
  const { guarantee } = summary.solver;
  const isChain = rhatHigh !== undefined;
  if (converged === false) {
    return `${isChain ? 'Not converged' : 'The weights collapsed'}: do not rely on these error bars`;
  }
  if (isMisfit(summary)) {
    return 'The model does not fit the data, so the error bars may mislead';
  }
  if (converged === null) {
    return 'Convergence cannot be told';
  }
  if (guarantee === 'point') {
    return 'One estimate, with no error bars';
  }
  if (guarantee === 'heuristic' && !summary.calibration) {
    return 'Finished, but the spread is not posterior uncertainty';
  }
  if (targetMet === false) {
    return 'Converged, but short of the target';
  }
  const state = !converged ? 'Finished' : isChain ? 'Converged' : 'The weights held';
  if (isShort) {
    return `${state}, but the intervals miss too many true values`;
  }
  return summary.residuals ? `${state}, and the model fits the data` : state;
}

function adviceOf({ solver, calibration, warnings }: Summary, isShort: boolean): string[] {
  if (solver.guarantee === 'point') {
    return [...warnings, 'For error bars, choose a sampler. `posteriori list` names them.'];
  }
  if (calibration) {
    const promise =
      'Quote the calibrated intervals. They keep their level on average, over pictures like the references.';
    return warnings.length > 0 ? [...warnings] : [promise];
  }
  if (solver.guarantee === 'heuristic' || isShort) {
    return [...warnings, CALIBRATE_FIRST];
  }
  const caveat = `There are no warnings. The error bars are those of the model that you gave: to see how far they hold, ${CALIBRATE}`;
  return warnings.length > 0 ? [...warnings] : [caveat];
}

export function verdictOf(summary: Summary, spec: JobSpec): Verdict {
  const findings = [
    ...convergenceFinding(summary),
    guaranteeFinding(summary.solver),
    fitFinding(summary),
    ...intervalFindings(summary, spec),
  ];
  // A calibration answers for a heuristic solver.
  const tones = findings
    .filter(({ topic }) => !(topic === 'Solver' && summary.calibration))
    .map(({ tone }) => tone);
  const isWarned = tones.includes('caution') || summary.warnings.length > 0;
  const calm = summary.solver.guarantee === 'point' ? 'plain' : 'good';
  const tone = tones.includes('bad') ? 'bad' : isWarned ? 'caution' : calm;
  const isShort = findings.some((each) => each.topic === TRUTH_TOPIC && each.tone === 'caution');
  return {
    tone,
    headline: headlineOf(summary, isShort),
    findings,
    advice: adviceOf(summary, isShort),
  };
}
