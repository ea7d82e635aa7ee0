// Parts with closed forms, as a user would write them.
const scaled = (factor) => (x, out) => out.set(x.map((value) => factor * value));

const operators = [
  {
    kind: 'test.gain',
    options: { gain: { type: 'number' }, error: { type: 'number', default: 1 } },
    create: ({ gain, error }) => ({ forward: scaled(gain), adjoint: scaled(gain * error) }),
  },
  {
    kind: 'test.red',
    create: (_, { side, shape }) => ({
      shape: side === 'picture' ? shape.slice(0, 2) : [...shape, 3],
      forward: (x, out) => out.set(x.filter((_value, i) => i % 3 === 0)),
      adjoint: (y, out) => out.set(out.map((_value, i) => (i % 3 === 0 ? y[i / 3] : 0))),
    }),
  },
  {
    kind: 'test.cube',
    derivative: 'vjp',
    options: { power: { type: 'number', default: 3 } },
    create: ({ power }) => ({
      forward: (x, out) => out.set(x.map((value) => value ** 3)),
      vjp: (x, cotangent, out) => out.set(x.map((value, i) => power * value ** 2 * cotangent[i])),
    }),
  },
];

const normal = {
  kind: 'test.normal',
  options: { form: { type: 'text', default: 'gradient' } },
  offers: ['gradient', 'density', 'denoiser'],
  create: ({ form }) => ({
    variance: 1,
    energy: (x) => x.reduce((sum, value) => sum + value ** 2 / 2, 0),
    denoise: (x, level, out) => scaled(1 / (1 + level ** 2))(x, out),
    ...(form === 'prox'
      ? { prox: (x, step, out) => scaled(1 / (1 + step))(x, out) }
      : { gradient: scaled(1), lipschitz: 1 }),
  }),
};

/** One Newton step and noise: exact where the posterior's precision is 5 in every direction. */
function newton({ variance }, posterior) {
  const [ofData, ofPrior] = [posterior.start.slice(), posterior.start.slice()];
  return {
    step(x, random) {
      posterior.likelihoodGradient(x, ofData);
      posterior.priorGradient(x, ofPrior);
      const noise = random.normals();
      x.set(
        x.map(
          (value, i) => value - (ofData[i] + ofPrior[i]) / 5 + noise[i] * Math.sqrt(variance / 5),
        ),
      );
    },
  };
}

const options = { variance: { type: 'number', default: 1 } };
const exact = { options, guarantee: 'exact', needs: ['gradient'], create: newton };

export default {
  operators,
  priors: [normal],
  solvers: [
    { kind: 'test.exact', family: 'draws', ...exact },
    { kind: 'test.chain', family: 'chains', ...exact },
  ],
};
