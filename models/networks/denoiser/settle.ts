// Completes a description by trial, and refuses one that the trial contradicts.
import { InputError } from '../../../numerics/failure.ts';
import { candidatesFor, USUAL_PREDICTIONS } from './candidates.ts';
import { type Convention, conventionOf } from './convention.ts';
import { type Description, mergeDescriptions } from './description.ts';
import type { GraphCalls } from './graph-calls.ts';
import { MODEL_FIELD } from './signature.ts';
import { Trial } from './trial.ts';

export interface Settled {
  readonly convention: Convention;
  /** What was assumed, for the user to confirm. */
  readonly notes: readonly string[];
}

interface Fit {
  readonly convention: Convention;
  /** The geometric mean, and the worst, of the shares of the noise that are left. */
  readonly error: number;
  readonly worst: number;
}

const TRIAL_SIDE: number = 64;
const MULTIPLES: readonly number[] = [1, 2, 4, 8, 16, 32, 64, 128, 256];
/** Trained denoisers leave about a tenth of the noise. A fit this good ends a search. */
const CONVINCING: number = 0.2;
/** Shrinking each pixel on its own can do this well, so a guess needs better. */
const CREDIBLE: number = 0.4;
const USELESS: number = 0.95;
/** How much less error a rarer description needs to win, and one that contradicts the user. */
const TO_WIN: number = 0.97;
const TO_OVERRULE: number = 0.6;
/** The keys that a trial can only make likely. */
const GUESSED = [
  'prediction',
  'range',
  'noiseLevel',
  'noiseRange',
  'betaSchedule',
  'cleanAt',
] as const;

function spell(description: Description, keys: readonly (keyof Description)[]): string {
  const spelt = (value: unknown): string =>
    Array.isArray(value)
      ? `[${value.map(spelt).join(', ')}]`
      : String(typeof value === 'number' ? Number(value.toPrecision(4)) : value);
  return keys.map((key) => `${key}: ${spelt(description[key])}`).join(', ');
}

/** The channels and the size multiple with which the graph runs. */
function findForm(graph: GraphCalls): Convention {
  const { stated, signature } = graph;
  const given = conventionOf(stated, signature);
  const isFixed = signature.rows !== undefined && signature.columns !== undefined;
  const multiples = isFixed ? [given.multiple] : new Set([given.multiple, ...MULTIPLES]);
  const depths = (signature.channels ?? stated.channels) ? [given.channels] : ([1, 3] as const);
  let failure: unknown;
  for (const multiple of multiples) {
    for (const channels of depths) {
      const form = { ...given, channels, multiple };
      try {
        // An odd number of them, so that a larger multiple cannot pass for this one.
        new Trial(graph, form, multiple * (Math.ceil(TRIAL_SIDE / 2 / multiple) | 1)).probe();
      } catch (error) {
        failure ??= error;
        continue;
      }
      if (multiple !== (stated.multiple ?? multiple)) {
        throw new InputError(
          'prior.multiple',
          `the network fails on some multiples of ${stated.multiple}. Set it to ${multiple}.`,
        );
      }
      return form;
    }
  }
  throw failure;
}

function bestOf(
  groups: readonly Description[][],
  graph: GraphCalls,
  trial: Trial,
): Fit | undefined {
  let best: Fit | undefined;
  for (const group of groups) {
    for (const description of group) {
      const convention = conventionOf(description, graph.signature);
      const errors = trial.errorsOf(convention);
      const error = errors.reduce((product, share) => product * share) ** (1 / errors.length);
      if (!best || error < TO_WIN * best.error) {
        best = { convention, error, worst: Math.max(...errors) };
      }
    }
    if (best && best.error < CONVINCING) {
      break;
    }
  }
  return best;
}

/** The candidates that share the stated schedule, with the stated keys in place of their own. */
function agreeing(candidates: readonly Description[][], stated: Description): Description[][] {
  const schedule = stated.schedule ?? (stated.prediction === 'velocity' ? 'flow' : undefined);
  const [black, white] = stated.range ?? [];
  return candidates.map((group) =>
    group
      .filter((keys) => (schedule ?? keys.schedule) === keys.schedule)
      .map(({ noiseLevel, range = [0, 1], ...keys }) => {
        const stretch =
          black === undefined || white === undefined ? 1 : (white - black) / (range[1] - range[0]);
        const level = noiseLevel && noiseLevel * stretch;
        return mergeDescriptions({ ...keys, range, noiseLevel: level }, stated);
      }),
  );
}

function decibels({ error }: Fit): string {
  return Number.isFinite(error) ? `${(-10 * Math.log10(error)).toFixed(1)} dB` : 'nothing finite';
}

function refusal(fit: Fit, rival: Fit): InputError {
  const keys = (Object.keys(rival.convention) as (keyof Description)[]).filter(
    (key) =>
      rival.convention[key] !== undefined &&
      `${rival.convention[key]}` !== `${fit.convention[key]}`,
  );
  return new InputError(
    MODEL_FIELD,
    `its description looks wrong. In a trial denoising it gains ${decibels(fit)} as described, ` +
      `and ${decibels(rival)} with ${spell(rival.convention, keys)}. Give those keys under ` +
      'prior, or set prior.trial to false if you are sure.',
  );
}

export function settleByTrial(graph: GraphCalls): Settled {
  const form = findForm(graph);
  const shape = { channels: form.channels, multiple: form.multiple };
  const stated = { ...graph.stated, ...shape };
  const trial = new Trial(graph, form, Math.ceil(TRIAL_SIDE / form.multiple) * form.multiple);
  const candidates = candidatesFor(form.noiseInput, graph.signature.isStepped).map((group) =>
    group.map((keys) => ({ noiseInput: form.noiseInput, ...keys, ...shape })),
  );
  const fit =
    bestOf(agreeing(candidates, stated), graph, trial) ?? bestOf([[stated]], graph, trial);
  if (fit) {
    // Other meanings of the same output cost no further call, so they are always compared.
    const predictions = USUAL_PREDICTIONS[fit.convention.schedule];
    const siblings = predictions.map((prediction) => ({ ...fit.convention, prediction }));
    const rival = bestOf(
      fit.error < CONVINCING ? [siblings] : [siblings, ...candidates],
      graph,
      trial,
    );
    const isBeaten = rival && (rival.error < TO_OVERRULE * fit.error || fit.worst >= USELESS);
    if (isBeaten && rival.error < CREDIBLE && rival.worst < USELESS) {
      throw refusal(fit, rival);
    }
  }
  if (!fit || fit.worst >= USELESS || (!stated.prediction && fit.error >= CREDIBLE)) {
    throw new InputError(
      MODEL_FIELD,
      'does not denoise a trial picture, under any usual description. Check the export. If it ' +
        'suits only pictures of its own kind, describe it in full and set prior.trial to false.',
    );
  }
  const { convention } = fit;
  const guessed = GUESSED.filter(
    (key) => convention[key] !== undefined && stated[key] === undefined,
  );
  const note =
    `${MODEL_FIELD}: taken to have ${spell(convention, guessed)}, with which it gains ` +
    `${decibels(fit)} in a trial denoising. Give those keys under prior, to confirm or correct them.`;
  return { convention, notes: guessed.length > 0 ? [note] : [] };
}
