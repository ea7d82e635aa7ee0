import { inverse, Matrix, solve } from 'ml-matrix';
import { affine, inner, minus, type Rows, times } from '../algebra.ts';
import { type Component, components, UNKNOWNS } from '../prior.ts';
import type { Envelope, Problem } from '../problem.ts';

const RAYS: number = 15;
const INTENSITY: number = 1000;
/** The authors' code adds this to the prior's draws, to make attenuations. Their text leaves it out. */
const SHIFT: number = 10;
const NEWTON_STEPS: number = 20;

/** The first outputs, at most 227, of the Mersenne Twister MT19937 from the seed 0. */
function twister(count: number): number[] {
  const state = [0];
  for (let i = 1; i < 624; i++) {
    state.push(Math.imul(1812433253, state[i - 1] ^ (state[i - 1] >>> 30)) + i);
  }
  return Array.from({ length: count }, (_, i) => {
    const joined = (state[i] & 0x80000000) | (state[i + 1] & 0x7fffffff);
    let word = state[i + 397] ^ (joined >>> 1) ^ (joined & 1 ? 0x9908b0df : 0);
    word ^= word >>> 11;
    word ^= (word << 7) & 0x9d2c5680;
    word ^= (word << 15) & 0xefc60000;
    return (word ^ (word >>> 18)) >>> 0;
  });
}

/** The authors' matrix: uniform on [0.01, 0.05], as PyTorch draws it from the seed 0. */
const paths: Matrix = Matrix.from1DArray(
  RAYS,
  UNKNOWNS,
  twister(RAYS * UNKNOWNS).map((word) => 0.01 + (0.04 * (word % 2 ** 24)) / 2 ** 24),
);
export const PATH_LENGTHS: Rows = paths.to2DArray();
const TRANSPOSED: Rows = paths.transpose().to2DArray();

const prior: readonly Component[] = components.map((component) => ({
  ...component,
  mean: component.mean.map((value) => value + SHIFT),
}));

/** The expected counts. */
export function ratesOf(x: readonly number[]): number[] {
  return times(PATH_LENGTHS, x).map((depth) => INTENSITY * Math.exp(-depth));
}

/** The peak of one component × the likelihood. An error here costs rejections, and no accuracy. */
function modeOf({ mean, covariance }: Component, counts: readonly number[]): number[] {
  const precision = inverse(covariance);
  let x = [...mean];
  for (let k = 0; k < NEWTON_STEPS; k++) {
    const rates = ratesOf(x);
    const pull = times(TRANSPOSED, minus(counts, rates));
    const gradient = affine(pull, precision.to2DArray(), minus(x, mean));
    const hessian = paths.transpose().mulRowVector(rates).mmul(paths).add(precision);
    const step = solve(hessian, Matrix.columnVector(gradient)).to1DArray();
    // No rate may change by more than a factor of e at once.
    const damping = Math.max(1, ...times(PATH_LENGTHS, step).map(Math.abs));
    x = x.map((value, i) => value - step[i] / damping);
  }
  return x;
}

/**
 * The log likelihood is concave, so it lies under its tangent plane at the mode, and a Gaussian times
 * the exponential of a plane is that Gaussian, moved. A ray whose depth is δ more than at the mode,
 * where its rate is r, falls short of the plane by r(exp(−δ) − 1 + δ).
 */
function envelopeOf(component: Component, counts: readonly number[]): Envelope {
  const { weight, mean, covariance, root } = component;
  const mode = modeOf(component, counts);
  const rates = ratesOf(mode);
  const logLikelihood = rates.reduce((sum, r, i) => sum + counts[i] * Math.log(r) - r, 0);
  const slope = times(TRANSPOSED, minus(rates, counts));
  const move = times(covariance.to2DArray(), slope);
  const centre = mean.map((value, i) => value + move[i]);
  const depths = times(PATH_LENGTHS, minus(centre, mode));
  const whitened = paths.mmul(new Matrix(root as number[][])).to2DArray();
  return {
    logMass:
      Math.log(weight) + logLikelihood + inner(slope, minus(mean, mode)) + inner(slope, move) / 2,
    attempt(chance): number[] | undefined {
      const z = chance.normals(UNKNOWNS);
      let room = -Math.log(chance.uniform());
      for (let ray = 0; ray < RAYS && room > 0; ray++) {
        const deeper = depths[ray] + inner(whitened[ray], z);
        room -= rates[ray] * (Math.exp(-deeper) - 1 + deeper);
      }
      return room > 0 ? affine(centre, root, z) : undefined;
    },
  };
}

/** y ~ Poisson(1000·exp(−Mx)). The unknown includes the shift, which changes no metric. */
export const xray: Problem = {
  name: 'xray',
  summary: 'photon counts along 15 attenuated rays',
  prior,
  instrument: {
    operator: {
      kind: 'compose',
      operators: [
        { kind: 'matrix', matrix: PATH_LENGTHS },
        { kind: 'attenuation', intensity: INTENSITY },
      ],
    },
    noise: { kind: 'poisson' },
  },
  bandwidth: 4.3266,
  momentScale: 4.3931,
  measure: (truth, chance) => ratesOf(truth).map((rate) => chance.poisson(rate)),
  envelopes: (counts) => prior.map((component) => envelopeOf(component, counts)),
};
