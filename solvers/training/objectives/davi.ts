// DAVI (Lee, Park, Kong and Kim 2024, Algorithm 1) trains a generator G for one operator H. With
// x = G(bridge(y, x₀)), and the denoisers D_θ (the prior, frozen) and D_ψ (fitted to G's outputs):
//
//   auxiliary:  ψ descends |D_ψ(x + σe, σ) − x|²/(σ²d)
//   generator:  G takes the cotangent (D_ψ − D_θ)/(σd) + γ ∇misfit(x) + 2ρ(x − x₀)/d
//
// The first term of the cotangent is the integral KL's, with the weight of the authors' code. G and
// D_ψ start as copies of the prior. Each phase draws its own batch, and there is no discriminator.
import { z } from 'zod';
import { schemaOf } from '../../../models/definition.ts';
import { embed } from '../../../models/networks/builder/embed.ts';
import { Graph } from '../../../models/networks/builder/graph.ts';
import type { Value } from '../../../models/networks/builder/value.ts';
import { encodeModel, type OnnxModel } from '../../../models/networks/onnx/model.ts';
import { floats } from '../../../models/networks/onnx/values.ts';
import { Session } from '../../../models/networks/session.ts';
import { noises } from '../../../models/noise/list.ts';
import { operators } from '../../../models/operators/list.ts';
import { InputOption, networkOption, rangeOption, SHIPPED } from '../../../models/options.ts';
import type { Vector } from '../../../numerics/arena.ts';
import { InputError } from '../../../numerics/failure.ts';
import { sizeOf } from '../../../numerics/space.ts';
import { combine, combine3, dot, remap, scale } from '../../../numerics/vector.ts';
import { imprintOf, withProvenance } from '../../amortised/provenance.ts';
import { rowsOf } from '../../draws/family.ts';
import { DenoiserCopy, PRIOR_FIELD } from '../denoiser-copy.ts';
import { LiveNetwork } from '../live-network.ts';
import { type BridgePoint, bridgeAt, diffusionLevelAt, TIMESTEPS } from './davi/bridge.ts';
import { Instrument } from './davi/instrument.ts';
import type {
  MicroBatch,
  NamedTensors,
  Networks,
  Objective,
  ObjectiveDefinition,
  Phase,
  Setting,
  Weights,
} from './objective.ts';

const weight = z.number().min(0);

const options = z.strictObject({
  kind: z.literal('davi'),
  prior: networkOption.prefault(SHIPPED).describe('a denoiser for all noise levels, in ONNX'),
  operator: schemaOf(operators).describe('the instrument, as in a job'),
  noise: schemaOf(noises).describe('the noise model, as in a job but with no auto'),
  range: rangeOption.default([0, 1]).describe('black and white, in the units of your observations'),
  perturbation: weight.default(0.1).describe('h, the noise on the input, where white − black is 2'),
  timesteps: z
    .int()
    .min(0)
    .max(TIMESTEPS)
    .default(400)
    .describe('T, how far up the diffusion the integral KL reaches; 0 leaves it out'),
  dataWeight: weight.default(0.5).describe('γ, on the fit to the measurement'),
  cleanWeight: weight.default(1).describe('ρ, on the squared error from the clean picture'),
  bridge: z
    .enum(['beta', 'uniform', 'none'])
    .default('beta')
    .describe('the law of the place between the clean picture and its measurement'),
  noiseLevel: z
    .number()
    .positive()
    .default(0.3)
    .describe("the noise level that the generator is told; the authors' 1.48 learns more slowly"),
  bounded: z.boolean().default(false).describe('pass the output through tanh'),
});

type Options = z.output<typeof options>;

/** A micro-batch, measured and sent through the generator. Each list has a row for each example. */
interface Generated {
  readonly feeds: NamedTensors;
  readonly clean: Vector[];
  readonly observations: Vector[];
  readonly x: Vector[];
}

const AT_MEASUREMENT: BridgePoint = { clean: 0, noise: 1, level: bridgeAt(1).level };

/** The operator's options, for a message. Arrays go unnamed, since their names are not part of a run. */
function describeOperator({ operator }: Options): string {
  const hidden = (_: string, value: unknown): unknown =>
    value instanceof InputOption ? '…' : value;
  return JSON.stringify(operator, hidden).replaceAll('"', '').replace(/[:,]/g, '$& ').slice(0, 200);
}

class Davi implements Objective {
  readonly networks: Networks;
  readonly phases: readonly Phase[];
  /** An example's channels, rows and columns. */
  private readonly shape: readonly number[];
  private readonly copy: DenoiserCopy;
  private readonly instrument: Instrument;
  private readonly prior: Session;
  private readonly auxiliary: LiveNetwork;
  private readonly generator: LiveNetwork;

  constructor(
    private readonly settings: Options,
    { channels, patch, arena, device }: Setting,
  ) {
    this.shape = [channels, patch, patch];
    this.copy = new DenoiserCopy(settings.prior, this.shape);
    this.checkReach();
    this.instrument = new Instrument(settings, { extent: [patch, patch], channels }, arena);
    const auxiliary = this.copy.build((x) => x);
    const generator = this.copy.build((x) => (settings.bounded ? x.apply('Tanh') : x));
    const where = { device, field: PRIOR_FIELD };
    this.prior = new Session(encodeModel(auxiliary), where);
    this.auxiliary = new LiveNetwork(auxiliary, where);
    this.generator = new LiveNetwork(generator, where);
    const phases: Phase[] = [
      { name: 'auxiliary', network: 'auxiliary', gradient: this.fitAuxiliary.bind(this) },
      { name: 'generator', network: 'generator', gradient: this.fitGenerator.bind(this) },
    ];
    this.phases = settings.timesteps > 0 ? phases : phases.slice(1);
    this.networks = settings.timesteps > 0 ? { auxiliary, generator } : { generator };
  }

  private checkReach(): void {
    const isServed = (timestep: number): boolean =>
      diffusionLevelAt(timestep) <= 1.01 * this.copy.greatest;
    const most = Array.from({ length: TIMESTEPS }, (_, step) => step).filter(isServed).length;
    if (this.settings.timesteps > most) {
      throw new InputError(
        'objective.timesteps',
        `reaches noise that the prior was not trained on. Use at most ${most}, or a prior for all levels.`,
      );
    }
  }

  private pointAt(quantile: number): BridgePoint {
    const { bridge } = this.settings;
    // Beta(3, 1) has the distribution function a³.
    return bridge === 'none'
      ? AT_MEASUREMENT
      : bridgeAt(bridge === 'beta' ? Math.cbrt(quantile) : quantile);
  }

  private levelsAt(points: readonly BridgePoint[]): NamedTensors {
    const gain = this.settings.noiseLevel / AT_MEASUREMENT.level;
    return this.copy.feeds(points.map(({ level }) => gain * level));
  }

  private generate(batch: MicroBatch, weights: Weights, places?: BridgePoint[]): Generated {
    const { streams, arena } = batch;
    const { shape, data } = batch.clean;
    const points = places ?? streams.map((random) => this.pointAt(random.uniform()));
    const rows = (values: Vector): Vector[] => rowsOf(values, streams.length);
    const clean = rows(arena.copyOf(data));
    const observations = rows(
      arena.vector(streams.length * sizeOf(this.instrument.operator.range)),
    );
    const input = arena.vector(data.length);
    const noise = arena.vector(clean[0].length);
    for (const [k, row] of rows(input).entries()) {
      const point = points[k];
      remap(clean[k], clean[k], 0.5, 2, 0);
      this.instrument.measure(clean[k], streams[k], observations[k], row);
      streams[k].normals(noise);
      const deviation = this.settings.perturbation * point.noise;
      combine3(row, 1 - point.clean, row, point.clean, clean[k], deviation, noise);
    }
    const feeds = { u: { shape, data: input }, ...this.levelsAt(points) };
    const x = rows(arena.copyOf(this.generator.forward(feeds, weights.generator)));
    return { feeds, clean, observations, x };
  }

  /** The generator's outputs at random times of the diffusion, as a denoiser's inputs. */
  private diffuse(batch: MicroBatch, x: Vector[]): { feeds: NamedTensors; levels: number[] } {
    const { clean, streams, quantiles, arena } = batch;
    const levels = quantiles.map((quantile) =>
      this.copy.nearest(diffusionLevelAt(Math.floor(quantile * this.settings.timesteps))),
    );
    const noisy = arena.vector(clean.data.length);
    for (const [k, row] of rowsOf(noisy, x.length).entries()) {
      streams[k].normals(row);
      combine(row, 1, x[k], levels[k], row);
    }
    return {
      levels,
      feeds: { u: { shape: clean.shape, data: noisy }, ...this.copy.feeds(levels) },
    };
  }

  private fitAuxiliary(batch: MicroBatch, weights: Weights): ReturnType<Phase['gradient']> {
    const { x } = this.generate(batch, weights);
    const { feeds, levels } = this.diffuse(batch, x);
    const data = batch.arena.copyOf(this.auxiliary.forward(feeds, weights.auxiliary));
    let loss = 0;
    for (const [k, row] of rowsOf(data, x.length).entries()) {
      const precision = 1 / (levels[k] ** 2 * row.length);
      combine(row, 1, row, -1, x[k]);
      loss += precision * dot(row, row);
      scale(row, 2 * precision, row);
    }
    const cotangent = { shape: batch.clean.shape, data };
    return { loss, gradients: this.auxiliary.backward(feeds, weights.auxiliary, cotangent) };
  }

  /** The integral KL's cotangent, (ε_θ − ε_ψ)/d. No gradient passes through either denoiser. */
  private distil(batch: MicroBatch, x: Vector[], weights: Weights): Vector {
    const { clean, arena } = batch;
    if (this.settings.timesteps === 0) {
      return arena.vector(clean.data.length);
    }
    const { feeds, levels } = this.diffuse(batch, x);
    const gap = arena.copyOf(this.auxiliary.forward(feeds, weights.auxiliary));
    combine(gap, 1, gap, -1, arena.copyOf(this.prior.run(feeds).x.data));
    for (const [k, row] of rowsOf(gap, x.length).entries()) {
      scale(row, 1 / (levels[k] * row.length), row);
    }
    return gap;
  }

  /** Its loss leaves out the integral KL, which has a gradient and no value. */
  private fitGenerator(batch: MicroBatch, weights: Weights): ReturnType<Phase['gradient']> {
    const { dataWeight, cleanWeight } = this.settings;
    const { feeds, clean, observations, x } = this.generate(batch, weights);
    const data = this.distil(batch, x, weights);
    const [slope, error] = [0, 1].map(() => batch.arena.vector(x[0].length));
    let loss = 0;
    for (const [k, row] of rowsOf(data, x.length).entries()) {
      combine(error, 1, x[k], -1, clean[k]);
      loss += dataWeight * this.instrument.misfit(x[k], observations[k], slope);
      loss += (cleanWeight * dot(error, error)) / row.length;
      combine3(row, 1, row, dataWeight, slope, (2 * cleanWeight) / row.length, error);
    }
    const cotangent = { shape: batch.clean.shape, data };
    return { loss, gradients: this.generator.backward(feeds, weights.generator, cotangent) };
  }

  /** The mean squared error of one draw, with white at 1. */
  validate(batch: MicroBatch, weights: Weights): number {
    const places = batch.streams.map(() => AT_MEASUREMENT);
    const { clean, x } = this.generate(batch, weights, places);
    return x.reduce((sum, row, k) => {
      combine(row, 0.5, row, -0.5, clean[k]);
      return sum + dot(row, row) / row.length;
    }, 0);
  }

  /** From one lifted measurement and a batch of standard noise to draws, in the job's units. */
  publish({ generator }: Networks): Networks {
    const { middle, reach, operator, noiseParameters } = this.instrument;
    const graph = new Graph();
    const lifted = graph.input('lifted', [1, ...this.shape]);
    const noise = graph.input('noise', ['batch', ...this.shape]);
    const u = noise.mul(this.settings.perturbation).add(lifted.sub(middle).div(reach));
    const levels = Object.entries(this.levelsAt([AT_MEASUREMENT])).map(([name, { data }]) => [
      name,
      (graph.constant(floats([data[0]], [])) as Value).expand(['batch', 1, 1, 1]),
    ]);
    const { name } = embed(generator, '', { u, ...Object.fromEntries(levels) }).x;
    const model: OnnxModel = graph.build({ x: graph.value(name, u.shape).mul(reach).add(middle) });
    const provenance = {
      operator: describeOperator(this.settings),
      imprint: imprintOf(operator),
      noise: noiseParameters,
      range: this.settings.range,
    };
    return { davi: withProvenance(model, provenance) };
  }
}

export const davi: ObjectiveDefinition<typeof options> = {
  summary: 'a generator that reconstructs in one call, for one operator',
  options,
  copiesNetworks: 2,
  create: (settings, setting) => new Davi(settings, setting),
};
