import { schemaOf } from '../../models/definition.ts';
import { noiseOf } from '../../models/model.ts';
import { noises } from '../../models/noise/list.ts';
import { ArrayOption } from '../../models/options.ts';
import { operatorOf } from './operators.ts';

/** A noise model from job options, in which an array is given as `{ shape, data }`. */
export function noiseFrom(given, measurement) {
  const options = schemaOf(noises).parse(given);
  if (options.sigma instanceof ArrayOption) {
    options.sigma.bind(given.sigma);
  }
  const definition = noiseOf(options);
  const parameters = definition.resolve(options, measurement);
  const warnings = () => definition.review(options, parameters, measurement);
  return { ...definition.create(parameters, options), parameters, warnings };
}

export function measurementOf(
  values,
  arena,
  options = { kind: 'identity' },
  shape = [values.length],
) {
  const operator = operatorOf(options, shape, arena);
  const observation = arena.copyOf(values);
  operator.clearUnobserved?.(observation);
  return { operator, observation };
}

export function likelihoodOf(given, values, arena, options, shape) {
  const measurement = measurementOf(values, arena, options, shape);
  return noiseFrom(given, measurement).likelihood(measurement, arena);
}

/** What `method(…inputs, out)` writes over NaN. */
export function written(length, arena, method, ...inputs) {
  const out = arena.vector(length).fill(Number.NaN);
  method(...inputs, out);
  return out;
}
