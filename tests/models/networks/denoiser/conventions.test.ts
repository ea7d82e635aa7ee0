// Each graph is the exact network for pixels drawn from N(MEAN, SPREAD²), written from its
// convention's own definition. All must give the same denoiser.
import { expect, test } from 'vitest';
import { floats } from '../../../../models/networks/onnx/values.ts';
import { testArena } from '../../../support/arena.ts';
import {
  denoised,
  denoiserOf,
  modelFrom,
  PICTURES,
  pulledBack,
  saved,
} from '../../../support/networks.ts';
import { largestGap, normalVector } from '../../../support/vectors.ts';

const [MEAN, SPREAD] = [0.2, 0.5];
const column = (value) => value.reshape(['n', 1, 1, 1]);

function products(betas) {
  let product = 1;
  return betas.map((beta) => (product *= 1 - beta));
}

const spaced = (first, last, count) =>
  Array.from({ length: count }, (_, i) => first + ((last - first) * i) / (count - 1));
const cosine = (t) => Math.cos((((t + 0.008) / 1.008) * Math.PI) / 2) ** 2;

function stepped(alphaBars) {
  return (graph) => {
    const time = graph.input('t', ['n'], 'int64');
    const alphaBar = column(graph.node('Gather', [floats(alphaBars), time], {}, ['n']));
    return [alphaBar.sqrt(), alphaBar.subFrom(1).sqrt()];
  };
}

const scalar = (graph, name) => column(graph.input(name, ['n']));
const linear = stepped(products(spaced(1e-4, 0.02, 1000)));

/** Keys, and the a and b with which the graph takes its input to be a·x + b·ε. */
const schedules = {
  ve: [{ noiseRange: [0, 50] }, (graph) => [graph.constant(1), scalar(graph, 'sigma')]],
  've in grey levels': [
    { noiseRange: [0, 50], timeScale: 255 },
    (graph) => [graph.constant(1), scalar(graph, 'sigma').div(255)],
  ],
  'vp linear': [{ convention: 'diffusers' }, linear],
  'vp of ADM in 250 steps': [
    { convention: 'adm', timesteps: 250 },
    stepped(products(spaced(4e-4, 0.08, 250))),
  ],
  'vp cosine': [
    { convention: 'adm', betaSchedule: 'cosine' },
    stepped(spaced(0.001, 1, 1000).map((t) => cosine(t) / cosine(0))),
  ],
  'vp scaled-linear': [
    { schedule: 'vp', betaSchedule: 'scaled-linear' },
    stepped(products(spaced(0.00085 ** 0.5, 0.012 ** 0.5, 1000).map((root) => root ** 2))),
  ],
  flow: [
    { schedule: 'flow' },
    (graph) => {
      const t = scalar(graph, 't');
      return [t, t.subFrom(1)];
    },
  ],
  'flow of diffusers': [
    { convention: 'diffusers-flow' },
    (graph) => {
      const t = scalar(graph, 't').div(1000);
      return [t.subFrom(1), t];
    },
  ],
};

function exactOutput(output, input, [a, b], isReversed) {
  const variance = a
    .square()
    .mul(SPREAD ** 2)
    .add(b.square());
  const score = a.mul(MEAN).sub(input).div(variance);
  const image = score
    .mul(a)
    .mul(-(SPREAD ** 2))
    .add(MEAN);
  const noise = score.mul(b).mul(-1);
  return {
    image,
    consistency: image,
    noise,
    residual: noise.mul(b).div(a),
    score,
    v: a.mul(noise).sub(b.mul(image)),
    velocity: isReversed ? noise.sub(image) : image.sub(noise),
  }[output];
}

/** On 0..255 the network's −1..1 puts the mean at 153 and the spread at 63.75. */
async function expectExact(model, keys, shape = [6, 5]) {
  const arena = testArena();
  const all = { model: saved(model), range: [-1, 1], ...keys };
  const denoiser = await denoiserOf(all, shape, arena, [0, 255]);
  const size = 2 * shape.reduce((a, b) => a * b);
  const x = arena.copyOf(normalVector(arena, size).map((value) => 128 + 90 * value));
  const cotangent = normalVector(arena, size, 2);
  for (const wanted of [12, 70, 900]) {
    const level = denoiser.nearest(wanted);
    expect(level / wanted).toBeCloseTo(1, 0.7);
    const shrink = 1 / (1 + (level / 63.75) ** 2);
    const answer = x.map((value) => 153 + shrink * (value - 153));
    expect(largestGap(denoised(denoiser, x, level, arena), answer)).toBeLessThan(0.005);
    const { gradient, value } = pulledBack(denoiser, x, level, cotangent, arena);
    expect(largestGap(value, answer)).toBeLessThan(0.005);
    expect(
      largestGap(
        gradient,
        cotangent.map((v) => shrink * v),
      ),
    ).toBeLessThan(1e-4);
  }
}

const cases = Object.keys(schedules).flatMap((name) =>
  ['image', 'consistency', 'noise', 'residual', 'score', 'v']
    .concat(name.startsWith('flow') ? ['velocity'] : [])
    .map((output) => [name, output]),
);

test.each(cases)('a %s network that returns the %s gives D and its VJP', (name, output) => {
  const [keys, blend] = schedules[name];
  const isReversed = name === 'flow of diffusers';
  const model = modelFrom(PICTURES, (x, graph) => exactOutput(output, x, blend(graph), isReversed));
  return expectExact(model, { ...keys, prediction: output });
});

test("a colour ADM network's learned variances are dropped", () => {
  const model = modelFrom(['n', 3, 'h', 'w'], (x, graph) =>
    exactOutput('noise', x, linear(graph)).concat(1, x.mul(7)),
  );
  return expectExact(model, { convention: 'adm' }, [4, 5, 3]);
});

test('σ may be a last channel, in either layout', async () => {
  for (const [axis, shape] of [
    [1, ['n', 4, 'h', 'w']],
    [3, ['n', 'h', 'w', 4]],
  ]) {
    const model = modelFrom(shape, (x, graph) =>
      exactOutput('image', x.slice(axis, 0, 3), [graph.constant(1), x.slice(axis, 3, 1)]),
    );
    await expectExact(model, { noiseRange: [0, 50] }, [5, 7, 3]);
  }
});

test('a grey network denoises colour as luminance and two chrominances', async () => {
  const arena = testArena();
  const model = modelFrom(PICTURES, (x, graph) => exactOutput('image', x, schedules.ve[1](graph)));
  const keys = { model: saved(model), range: [-1, 1], noiseRange: [0, 3] };
  const denoiser = await denoiserOf(keys, [2, 2, 3], arena, [-1, 1]);
  expect(denoiser.levels.greatest).toBeCloseTo(3 * Math.sqrt(3), 6);
  // Each component is N(√3·MEAN, 3·SPREAD²), and the transform's rows are orthonormal.
  const means = [1 + 1.5 ** 0.5 + 0.5 ** 0.5, 1 - 2 ** 0.5, 1 - 1.5 ** 0.5 + 0.5 ** 0.5];
  const shrink = 1 / (1 + 0.8 ** 2 / (3 * SPREAD ** 2));
  const x = normalVector(arena, 12);
  const answer = x.map((value, i) => shrink * value + (1 - shrink) * MEAN * means[i >> 2]);
  expect(largestGap(denoised(denoiser, x, 0.8, arena), answer)).toBeLessThan(1e-5);
  expect(() => denoised(denoiser, x, 6, arena)).toThrow(/serves 0 to 5.19/);
});
