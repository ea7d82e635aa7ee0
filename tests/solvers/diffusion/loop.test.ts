// What all the solvers on the loop have in common.
import { expect, test } from 'vitest';
import { loadJob, openJob } from '../../../io/job.ts';
import { checkJob } from '../../../library/check-job.ts';
import { floats } from '../../../models/networks/onnx/values.ts';
import { parseJob, solverOf } from '../../../schedulers/job/spec.ts';
import { timestepLevels } from '../../../solvers/diffusion/schedule.ts';
import { guaranteeOf } from '../../../solvers/family.ts';
import { testArena } from '../../support/arena.ts';
import { correlatedProblem, drawsOf, exactLaw, expectNear } from '../../support/diffusion.ts';
import { filled, modelOf } from '../../support/jobs.ts';
import { modelFrom, PICTURES, saved } from '../../support/networks.ts';
import { normalArray, streamOf } from '../../support/vectors.ts';

const FEW = { levels: 6 };
const SOLVERS = [
  { kind: 'annealing', correct: 'rto', ...FEW },
  { kind: 'annealing', denoise: 'ode', correct: 'langevin', iterations: 5, ...FEW },
  { kind: 'daps', iterations: 5, proximap: true, ...FEW },
  { kind: 'diffpir', proximap: true, ...FEW },
  { kind: 'prox-diffpir', clip: false, ...FEW },
  { kind: 'dpir', ...FEW },
  { kind: 'reps', legs: 3, levels: 3 },
  { kind: 'reps', legs: 3, levels: 3, correct: 'adam', damping: 1 },
  { kind: 'cgrs', start: 'least-squares', tail: 4, ...FEW },
  { kind: 'dds', start: 'naive', ...FEW },
  { kind: 'ddnm', ...FEW },
  { kind: 'nrlg', jacobian: true, ...FEW },
  { kind: 'flower', correct: 'rto', ...FEW },
];
const BLUR = { kind: 'blur', kernel: [[0.5, 0.3, 0.2]], boundary: 'periodic' };

/** Pixels drawn from N(0, 1), on the scale on which that is N(zero, unit²). */
function pictureJob(side, solver, zero = 0, unit = 1) {
  const data = normalArray(side * side).map((z) => zero + unit * z);
  return {
    observation: { shape: [side, side], data },
    operator: BLUR,
    noise: { sigma: 0.3 * unit },
    prior: { kind: 'gaussian', mean: zero, std: unit },
    solver,
  };
}

const flat = (draws) => draws.flatMap((x) => [...x]);

test.each(SOLVERS)('%o does not depend on the data’s units', async (solver) => {
  const wanted = flat(await drawsOf(pictureJob(6, solver), 2));
  const found = flat(await drawsOf(pictureJob(6, solver, 3e4, 1e4), 2));
  expectNear(
    found.map((value) => value / 1e4 - 3),
    wanted,
    3e-3,
  );
});

test.each([4, 6])(
  'a user’s network of %i² pixels gives the draws of its exact prior',
  async (side) => {
    const model = modelFrom(PICTURES, (x, graph) => {
      const variance = graph.input('sigma', ['n']).reshape(['n', 1, 1, 1]).square();
      return x.div(variance.add(1));
    });
    const keys = { range: [-1, 1], prediction: 'image', noiseRange: [0, 1e5], trial: false };
    const prior = { kind: 'denoiser', model: saved(model), ...keys };
    for (const solver of SOLVERS) {
      const job = { ...pictureJob(side, solver), range: [-1, 1] };
      expectNear(flat(await drawsOf({ ...job, prior }, 3)), flat(await drawsOf(job, 3)), 3e-3);
    }
  },
);

test('a network of whole timesteps is called at its own levels, each once', async () => {
  const model = modelFrom(PICTURES, (x, graph) => {
    const deviations = floats(timestepLevels().map((level) => level / Math.hypot(1, level)));
    const time = graph.input('t', ['n'], 'int64');
    return x.mul(graph.node('Gather', [deviations, time], {}, ['n']).reshape(['n', 1, 1, 1]));
  });
  const prior = { kind: 'denoiser', model: saved(model), convention: 'diffusers', trial: false };
  const arena = testArena();
  const job = { ...pictureJob(6, { kind: 'annealing', levels: 2000 }), range: [-1, 1], prior };
  const { spec, model: made } = await modelOf(job, arena);
  const { steps } = solverOf(spec).create(spec.solver, { model: made, count: 1, arena });
  expect(steps).toBeGreaterThan(800);
  expect(steps).toBeLessThan(1000);
  const linear = pictureJob(6, { kind: 'ddnm', levels: 20 });
  const found = await drawsOf({ ...linear, range: [-1, 1], prior }, 1);
  expectNear(flat(found), flat(await drawsOf(linear, 1)), 3e-3);
});

const COUNTS = { observation: filled([6, 6], 2), noise: { kind: 'poisson', gain: 1 } };

test.each([
  ...SOLVERS.map((solver) => pictureJob(6, solver)),
  pictureJob(4, { kind: 'annealing', denoise: 'tweedie-covariance', ...FEW }),
  pictureJob(4, { kind: 'flower', correct: 'langevin', metropolis: true, iterations: 5, ...FEW }),
  { ...pictureJob(6, { kind: 'annealing', ...FEW }, 2), ...COUNTS },
  { ...pictureJob(6, { kind: 'annealing', ...FEW }), operator: { kind: 'square' } },
])('job %# carries nothing from step to step but its position', async (job) => {
  async function drawn(isInterrupted) {
    const arena = testArena();
    const random = streamOf(arena);
    const fresh = async () => {
      const { spec, model } = await modelOf(job, arena);
      return solverOf(spec).create(spec.solver, { model, count: 3, arena, spec });
    };
    let drawer = await fresh();
    drawer.start(random);
    for (let index = 0; index < drawer.steps; index++) {
      const { position } = drawer.state;
      drawer = isInterrupted ? await fresh() : drawer;
      drawer.state.position.set(position);
      random.seek(index + 1);
      drawer.step(random, index);
    }
    return [...drawer.state.position];
  }
  const whole = await drawn(false);
  expect(whole.every(Number.isFinite)).toBe(true);
  expect(await drawn(true)).toEqual(whole);
});

test.each([
  [{ kind: 'annealing' }, 'approximate'],
  [{ kind: 'annealing', denoise: 'tweedie-covariance' }, 'approximate'],
  [{ kind: 'annealing', denoise: 'ode' }, 'heuristic'],
  [{ kind: 'annealing', correct: 'map' }, 'heuristic'],
  [{ kind: 'flower' }, 'approximate'],
  [{ kind: 'flower', correct: 'map' }, 'heuristic'],
  [{ kind: 'reps' }, 'approximate'],
  [{ kind: 'reps', levels: 2 }, 'heuristic'],
  [{ kind: 'reps', legs: 1, levels: 100 }, 'heuristic'],
  [{ kind: 'reps', damping: 1 }, 'heuristic'],
  [{ kind: 'diffpir' }, 'heuristic'],
  [{ kind: 'cgrs', levels: 100 }, 'heuristic'],
  [{ kind: 'nrlg' }, 'heuristic'],
  [{ kind: 'nrlg', renoise: 'none' }, 'point'],
  [{ kind: 'dpir' }, 'point'],
])('%o is %s, and its variance bears that out', async (solver, guarantee) => {
  const job = { ...correlatedProblem(0.1), solver };
  const spec = parseJob(job);
  expect(guaranteeOf(solverOf(spec), spec.solver)).toBe(guarantee);
  const [seen, unseen] = (await exactLaw(job)).variance;
  const error = Math.max(Math.abs(seen / 0.0096154 - 1), Math.abs(unseen / 0.0961538 - 1));
  expect(error < 0.15 ? 'approximate' : seen + unseen < 1e-6 ? 'point' : 'heuristic').toBe(
    guarantee,
  );
});

test.each([
  [
    { kind: 'annealing', denoise: 'tweedie-covariance' },
    {},
    /solver.denoise: .* at most 32 unknowns/,
  ],
  [{ kind: 'annealing', correct: 'langevin', metropolis: true }, {}, /solver.metropolis: needs/],
  [{ kind: 'annealing', step: 0.1 }, {}, /solver.step: belongs to correct: langevin/],
  [
    { kind: 'annealing', firstNoiseLevel: 1, lastNoiseLevel: 2 },
    {},
    /solver.lastNoiseLevel: is above/,
  ],
  [{ kind: 'annealing', levels: [1, 2] }, {}, /solver.levels: expected .*fall/],
  [{ kind: 'cgrs', tail: 100 }, {}, /solver.tail: .*Set solver.start/],
  [{ kind: 'cgrs', firstNoiseLevel: 1e-3 }, {}, /solver.firstNoiseLevel: no timestep/],
  [{ kind: 'reps', legs: 1e4, levels: 1e4 }, {}, /solver.legs: times/],
  [{ kind: 'dpir', proximap: { levles: 2 } }, {}, /solver.proximap.levles: .*Did you mean levels/],
  [{ kind: 'diffpir' }, COUNTS, /solver.kind: diffpir needs gaussian noise.*prox-diffpir/],
  [{ kind: 'prox-diffpir', start: 'least-squares' }, COUNTS, /solver.start: least-squares needs/],
  [
    { kind: 'ddnm' },
    { operator: { kind: 'square' } },
    /solver.kind: ddnm needs the operator's adjoint/,
  ],
  [{ kind: 'flower' }, { prior: { kind: 'tv', weight: 1 } }, /needs the prior's denoiser/],
  [
    { kind: 'flower' },
    { observation: [0, 1], operator: { kind: 'identity' }, noise: { kind: 'logistic' } },
    /solver.correct: rto/,
  ],
])('%o is refused before the run', async (solver, parts, message) => {
  const check = async () =>
    checkJob((await loadJob(await openJob({ ...pictureJob(6, solver), ...parts }))).spec);
  await expect(check()).rejects.toThrow(message);
});

test.each([
  ['annealing', { kind: 'denoiser' }, 'map', 'heuristic'],
  ['flower', { kind: 'gaussian', std: 1 }, 'rto', undefined],
])('under %s and %o, the usual correction is %s', async (kind, prior, correct, guarantee) => {
  const arena = testArena();
  const { spec, model } = await modelOf({ ...pictureJob(8, { kind }), prior }, arena);
  const drawer = solverOf(spec).create(spec.solver, { model, count: 1, arena });
  expect(drawer.tuning()).toMatchObject({ settings: { correct }, warnings: [] });
  expect(drawer.guarantee).toBe(guarantee);
});

const DARK = { ...COUNTS, observation: { shape: [6, 6], data: new Float32Array(36).fill(20, 1) } };

test.each([
  [{ kind: 'nrlg', guidance: 3.5 }, {}, [/can diverge/]],
  [{ kind: 'daps' }, DARK, [/hold the Langevin step/]],
  [{ kind: 'daps' }, {}, []],
  [{ kind: 'annealing' }, {}, []],
])('%o warns of what it should', async (solver, parts, messages) => {
  const arena = testArena();
  const { spec, model } = await modelOf({ ...pictureJob(6, solver), ...parts }, arena);
  const { warnings } = solverOf(spec).create(spec.solver, { model, count: 1, arena }).tuning();
  expect(warnings).toEqual(messages.map((message) => expect.stringMatching(message)));
});
