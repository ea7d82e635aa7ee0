import type { Arena, Vector } from '../numerics/arena.ts';
import { InputError } from '../numerics/failure.ts';
import { sizeOf, spaceOfTensor, toPlanar } from '../numerics/space.ts';
import type { Tensor } from '../numerics/tensor.ts';
import { definitionOf, type PartOptions } from './definition.ts';
import type { Range } from './networks/denoiser/units.ts';
import type { Device } from './networks/session.ts';
import { noises } from './noise/list.ts';
import type { Likelihood, Measurement, NoiseDefinition, NoiseParameters } from './noise/noise.ts';
import { unknownNoise } from './noise/unknown.ts';
import { withoutNaN } from './operators/compose/unobserved.ts';
import { operators } from './operators/list.ts';
import { createOperator, type OperatorDefinition } from './operators/operator.ts';
import type { Auto } from './options.ts';
import { priors } from './priors/list.ts';
import type { Prior, PriorDefinition } from './priors/prior.ts';

export interface ModelOptions {
  readonly operator: PartOptions;
  readonly noise: PartOptions;
  readonly prior: PartOptions & { readonly smoothing?: Auto<number> };
  /** Set where nothing will read the likelihood, so that the noise may be unknown. */
  readonly ignoresNoise?: boolean;
  readonly range?: Range;
  readonly estimation?: { readonly parameters: { readonly sigma?: { readonly start?: number } } };
}

/** The numbers that a job may leave to estimation. */
export type Parameters = {
  /** The noise model's numbers, and with them the operator's `estimates`, for the summary. */
  readonly noise: NoiseParameters;
  readonly weights: readonly number[];
  /** ρ², for the split solvers. */
  readonly coupling?: number;
  /** Estimates of the free parameters that `noise` does not hold, by key. */
  readonly fitted?: { readonly [key: string]: number | readonly number[] };
};

/** A posterior, in kernel memory. */
export interface Model extends Measurement {
  /** How many values the unknown has. */
  readonly size: number;
  readonly noise: NoiseParameters;
  readonly likelihood: Likelihood;
  readonly prior: Prior;
  /** The naive reconstruction, or zeros where the operator has only its forward map. */
  readonly start: Vector;
  /** What the user should hear about how the parts fit the data. */
  readonly warnings: readonly string[];
  /** λ for the prior's current weights. */
  smoothing(): number;
}

/**
 * The most smoothing, as a share of the prior's variance. The usual λ = 1/L_f suits sharp data, but
 * with heavy noise it would blur the prior until it hardly denoised at all.
 */
const SMOOTHING_SHARE: number = 0.03;

export function operatorOf(options: PartOptions): OperatorDefinition {
  return definitionOf<OperatorDefinition>(operators, options);
}

export function noiseOf(options: PartOptions): NoiseDefinition {
  return definitionOf<NoiseDefinition>(noises, options);
}

export function priorOf(options: PartOptions): PriorDefinition {
  return definitionOf<PriorDefinition>(priors, options);
}

/** The job's weights, with a first guess for each `auto`. */
function firstWeights(given: readonly Auto<number>[], prior: Prior, start: Vector): number[] {
  const guesses = given.includes('auto') ? prior.terms?.guess(start) : undefined;
  return given.map((weight, k) => {
    const value = weight === 'auto' ? (guesses?.[k] ?? 1) : weight;
    // A flat start has no scale to guess from.
    return value > 0 && Number.isFinite(value) ? value : 1;
  });
}

/** A start for σ stands in for its direct estimate, which some observations cannot give. */
function firstNoise({ noise, estimation }: ModelOptions): PartOptions & { sigma?: number } {
  const sigma = estimation?.parameters.sigma?.start ?? 0;
  return sigma > 0 ? { ...noise, sigma } : noise;
}

/** The observation as the likelihood sees it. Entries that are NaN count as never measured. */
function measurementOf(options: ModelOptions, data: Tensor, arena: Arena): Measurement {
  const space = spaceOfTensor(data);
  const observation = arena.vector(data.data.length);
  toPlanar(data.data, space, observation);
  const whole = createOperator(operatorOf(options.operator), options.operator, {
    given: { observation: space },
    measured: () => observation,
    range: options.range,
    arena,
  });
  if (whole.correction && options.noise.kind !== 'gaussian') {
    throw new InputError(
      'noise.kind',
      `operator.flat turns readings into line integrals, whose noise is not ${options.noise.kind}. ` +
        'Use gaussian, or keep the counts and compose ct with attenuation.',
    );
  }
  whole.correction?.apply(observation);
  whole.clearUnobserved?.(observation);
  const operator = withoutNaN(whole, observation, arena);
  operator.clearUnobserved?.(observation);
  return { operator, observation };
}

/** Builds the model with `parameters`, or else with the job's numbers and first guesses. */
export function createModel(
  options: ModelOptions,
  data: Tensor,
  arena: Arena,
  parameters?: Parameters,
  device?: Device,
): Model {
  const measurement = measurementOf(options, data, arena);
  const { operator, observation } = measurement;
  const noiseDefinition = options.ignoresNoise ? unknownNoise : noiseOf(options.noise);
  const noise = parameters?.noise ?? {
    ...noiseDefinition.resolve(firstNoise(options), measurement),
    ...operator.estimates,
  };
  const likelihood = noiseDefinition.create(noise, options.noise).likelihood(measurement, arena);
  const size = sizeOf(operator.domain);
  const start = arena.vector(size);
  if (likelihood.start) {
    likelihood.start(start);
  } else if (!operator.isForwardOnly) {
    operator.start(observation, start);
  }
  const priorDefinition = priorOf(options.prior);
  const prior = priorDefinition.create(options.prior, {
    space: operator.domain,
    range: options.range,
    start,
    device,
    arena,
  });
  const warnings = operator.isForwardOnly ? [] : (prior.review?.(start) ?? []);
  prior.weights.set(
    parameters?.weights ?? firstWeights(priorDefinition.weights(options.prior), prior, start),
  );

  for (const free of [prior, likelihood].flatMap((part) => part.parameters ?? [])) {
    const fitted = parameters?.fitted?.[free.key];
    if (fitted !== undefined) {
      free.set([fitted].flat());
    }
  }

  const given = options.prior.smoothing ?? 'auto';
  const { curvature } = likelihood;
  const smoothing = (): number =>
    given === 'auto'
      ? Math.min(1 / (curvature.typical ?? curvature.greatest), SMOOTHING_SHARE * prior.variance())
      : given;
  return { ...measurement, size, noise, likelihood, prior, start, warnings, smoothing };
}
