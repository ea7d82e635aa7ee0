// DAVI's inference (Lee, Park, Kong and Kim 2024, Algorithm 2): x = G(lift(y) + h·z), one network
// call for each draw. Training matches only the draws pooled over all y to the prior, so their
// spread for one y is far narrower than the posterior's.
import { z } from 'zod';
import type { Model } from '../../models/model.ts';
import { decodeModel } from '../../models/networks/onnx/model.ts';
import { Session } from '../../models/networks/session.ts';
import { networkOption } from '../../models/options.ts';
import { InputError } from '../../numerics/failure.ts';
import { describeShape, sameShape } from '../../numerics/tensor.ts';
import { type DrawDefinition, type Drawer, drawFamily, drawOptions } from '../draws/family.ts';
import { liftOf } from './lift.ts';
import { imprintOf, type Provenance, provenanceOf, sameImprint } from './provenance.ts';

const FIELD: string = 'solver.model';
/** A noise parameter this many times above or below the trained one is worth a warning. */
const NOISE_SLACK: number = 1.25;

const options = z.strictObject({
  kind: z.literal('davi'),
  model: networkOption.describe('the generator that `posteriori train` made for this operator'),
  ...drawOptions(),
});

type Options = z.output<typeof options>;

function trainedFor({ model }: Options): Provenance {
  return provenanceOf(decodeModel(model.value.bytes, FIELD), FIELD);
}

function checkOperator(given: Options, { operator }: Model): void {
  const trained = trainedFor(given);
  const imprint = imprintOf(operator);
  if (sameImprint(trained.imprint, imprint)) {
    return;
  }
  const [then, now] = [trained.imprint.observation, imprint.observation];
  const sizes = sameShape(then, now)
    ? ''
    : ` on ${describeShape(then)} observations, and this one is ${describeShape(now)}`;
  throw new InputError(
    FIELD,
    `${given.model.label} was trained for another operator, ${trained.operator}${sizes}. ` +
      'Use that operator, or train a generator for this one.',
  );
}

function checkUnits(given: Options, { start }: Model): void {
  const [black, white] = trainedFor(given).range;
  const mean = start.reduce((sum, value) => sum + value, 0) / start.length;
  if (Math.abs(mean - (black + white) / 2) > 1.5 * (white - black)) {
    throw new InputError(
      FIELD,
      `${given.model.label} was trained on pictures from ${black} to ${white}, and this one averages ` +
        `${Number(mean.toPrecision(3))}. Rescale the observation, or train with its objective.range.`,
    );
  }
}

function noiseWarnings(trained: Provenance['noise'], { noise }: Model): string[] {
  const differs = (key: string): boolean =>
    !(noise[key] <= NOISE_SLACK * trained[key] && trained[key] <= NOISE_SLACK * noise[key]);
  const listed = (values: Provenance['noise']): string =>
    Object.entries(values)
      .map(([key, value]) => `${key} ${Number(value.toPrecision(3))}`)
      .join(', ');
  return Object.keys(trained).some(differs)
    ? [
        `The generator was trained for noise with ${listed(trained)}, and this job has ${listed(noise)}. Train one for this noise.`,
      ]
    : [];
}

export const davi: DrawDefinition<typeof options> = {
  summary: 'One call of a trained generator for each draw; its spread is not calibrated',
  options,
  // The prior is in the generator's weights.
  family: { ...drawFamily, needsFixedPrior: false },
  guarantee: 'heuristic',
  needs: [],
  check(given, model): void {
    checkOperator(given, model);
    checkUnits(given, model);
  },
  create(given, { model, count, arena, device }): Drawer {
    davi.check?.(given, model);
    const session = new Session(given.model.value.bytes, { device, field: FIELD });
    const { extent, channels } = model.operator.domain;
    const lifted = { shape: [1, channels, ...extent], data: arena.vector(model.size) };
    liftOf(model.operator)(model.observation, lifted.data);
    const position = arena.vector(count * model.size);
    const noise = { shape: [count, channels, ...extent], data: position };
    return {
      state: { position },
      steps: 1,
      start: (random) => random.normals(position),
      step: () => position.set(session.run({ lifted, noise }).x.data),
      tuning: () => ({ settings: {}, warnings: noiseWarnings(trainedFor(given).noise, model) }),
    };
  },
};
