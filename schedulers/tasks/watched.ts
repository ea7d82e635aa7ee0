// The numbers whose traces show whether chains have mixed.
import type { Model } from '../../models/model.ts';
import { isLinear, reportedSpace } from '../../models/operators/operator.ts';
import { Arena, type Vector } from '../../numerics/arena.ts';
import { ConjugateGradients } from '../../numerics/conjugate-gradients.ts';
import { lazy } from '../../numerics/lazy.ts';
import { RandomStream } from '../../numerics/random.ts';
import type { Space } from '../../numerics/space.ts';
import { countOf, sameShape } from '../../numerics/tensor.ts';
import { combine, dot, scale } from '../../numerics/vector.ts';
import type { Gauge } from '../../posterior/inquiry.ts';
import { cropper } from './cropper.ts';

/** Where the probed pixels lie along each axis. */
const PROBES: readonly number[] = [0.5, 0.25, 0.75];
const SOLVE = { tolerance: 1e-3, iterations: 12 } as const;
/** The least weight of smoothness, beside ‖A‖², that so few iterations can feel. */
const LEAST_ROUGHNESS: number = 1e-3;

function probesOf({ extent }: Space): Gauge[] {
  const gauges = PROBES.map((share): Gauge => {
    const index = extent.map((length) => Math.floor(share * length));
    const at = index.reduce((sum, place, axis) => sum * extent[axis] + place, 0);
    return { name: `pixel [${index.join(', ')}]`, read: (draw) => draw[at] };
  });
  return gauges.filter(({ name }, k) => gauges.findIndex((each) => each.name === name) === k);
}

/** out += weight·(−Δ + 1/10)x. Differences run on across the ends of rows, which hardly matters. */
function addRoughness(x: Vector, { extent }: Space, weight: number, out: Vector): void {
  combine(out, 1, out, weight / 10, x);
  for (let axis = 0; extent.length > 1 && axis < extent.length; axis++) {
    const stride = countOf(extent.slice(axis + 1));
    const [head, tail] = [x.subarray(0, -stride), x.subarray(stride)];
    for (const [part, own, other] of [
      [out.subarray(0, -stride), head, tail],
      [out.subarray(stride), tail, head],
    ]) {
      combine(part, 1, part, weight, own);
      combine(part, 1, part, -weight, other);
    }
  }
}

/**
 * A unit vector that is smooth and that the data hardly constrain, which is where chains are
 * slowest. It is a step of inverse iteration on a Gaussian stand-in for the posterior, so all
 * chains share it and none of their draws chose it.
 */
function findSlowest({ operator, likelihood, prior, size }: Model, out: Vector): void {
  const stiffness = likelihood.curvature.greatest * prior.variance();
  const weight =
    operator.spectrum.greatest * Math.max(LEAST_ROUGHNESS, Math.min(1, 0.25 / stiffness));
  const multiply = (x: Vector, product: Vector): void => {
    operator.normal(x, product);
    addRoughness(x, operator.domain, weight, product);
  };
  Arena.scoped((scratch) => {
    const start = scratch.vector(size);
    new RandomStream({ seed: 0, purpose: 'slowest', shard: 0 }, scratch).normals(start);
    new ConjugateGradients(size, multiply, SOLVE, scratch).solve(start, out);
  });
  scale(out, 1 / Math.sqrt(dot(out, out)), out);
}

/** Where the prior has terms, their own value costs no prox. */
function priorEnergy({ prior, smoothing }: Model, x: Vector): number {
  if (!prior.terms) {
    return prior.energy?.(x, smoothing()) ?? 0;
  }
  const terms = new Float64Array(prior.weights.length);
  prior.terms.measure(x, smoothing(), terms);
  return terms.reduce((sum, term, k) => sum + prior.weights[k] * term, 0);
}

/** A margin that is cropped off mixes slowest of all, and the user never sees it. */
function withoutMargin(model: Model, arena: Arena): (x: Vector) => Vector {
  const { operator } = model;
  const hasMargin = !sameShape(reportedSpace(operator).extent, operator.domain.extent);
  return hasMargin ? cropper(model, arena) : (x): Vector => x;
}

/** Gauges for a chain, and the state that they keep. `whole` gives the draw before its crop. */
export function watchChain(
  model: Model,
  whole: () => Vector,
  arena: Arena,
): { gauges: Gauge[]; state: { slowest: Vector } } {
  const { operator, likelihood, prior } = model;
  const slowest = arena.vector(isLinear(operator) ? model.size : 0);
  // It is found once for a chain, and then comes from its checkpoints.
  const direction = lazy(() => {
    if (dot(slowest, slowest) === 0) {
      findSlowest(model, slowest);
    }
    return withoutMargin(model, arena)(slowest);
  });
  const seen = withoutMargin(model, arena);
  const gauges: Gauge[] = [
    {
      name: prior.energy || prior.terms ? 'log density' : 'log likelihood',
      read: () => -likelihood.energy(whole()) - priorEnergy(model, whole()),
    },
    ...(isLinear(operator)
      ? [{ name: 'slowest direction', read: () => dot(direction(), seen(whole())) }]
      : []),
    ...probesOf(reportedSpace(operator)),
  ];
  return { gauges, state: { slowest } };
}
