// Denoises a generated picture, to see how well a description fits a network.
import { Arena } from '../../../numerics/arena.ts';
import { RandomStream } from '../../../numerics/random.ts';
import type { Plane } from '../../../numerics/space.ts';
import { deadLeaves } from '../../pictures/dead-leaves.ts';
import type { Convention } from './convention.ts';
import { Converter } from './conversion.ts';
import type { GraphCalls } from './graph-calls.ts';
import { TiledNetwork } from './tiled-network.ts';
import { USUAL_TILES } from './tiling.ts';

/** Moderate and overwhelming noise, as shares of the range. Schedules differ most at the second. */
const TRIAL_LEVELS: readonly number[] = [0.1, 1];
/** A flat grey guess removes any noise above this share of the range, so that earns no credit. */
const LOUDEST: number = 0.35;
const SMALLEST_LEAF: number = 4;

export interface TrialPicture {
  /** In 0..1. Its channels are alike, as a photograph's nearly are. */
  readonly clean: Float32Array;
  readonly noise: Float32Array;
}

export function trialPicture(plane: Plane, channels: number, shard: number = 0): TrialPicture {
  return Arena.scoped((arena) => {
    const random = new RandomStream({ seed: 0, purpose: 'trial', shard }, arena);
    const { data } = deadLeaves(plane, SMALLEST_LEAF, random);
    const noise = arena.vector(channels * data.length);
    random.normals(noise);
    return { clean: noise.map((_, i) => data[i % data.length]), noise: noise.slice() };
  });
}

export class Trial {
  private readonly picture: TrialPicture;
  private readonly network: TiledNetwork;
  /** Descriptions that differ only in the meaning of the output share a call. */
  private readonly outputs = new Map<string, Float32Array>();

  /** Of `form`, only the keys that shape a call count. The graph may fix another `side`. */
  constructor(
    private readonly graph: GraphCalls,
    form: Convention,
    side: number,
  ) {
    const { rows = side, columns = side } = graph.signature;
    this.picture = trialPicture({ rows, columns }, form.channels);
    this.network = new TiledNetwork(graph, form, { rows, columns }, USUAL_TILES);
  }

  /** The share of the noise's variance that is left as error, at each level that is tried. */
  errorsOf(convention: Convention): number[] {
    const { clean, noise } = this.picture;
    const [black, white] = convention.range;
    const span = white - black;
    const converter = new Converter(convention, this.graph.signature.isStepped);
    return TRIAL_LEVELS.map((share) => {
      const level = converter.nearest(share * span);
      const conversion = converter.at(level);
      const u = clean.map((value, i) => black + span * value + level * noise[i]);
      const key = [black, white, level, conversion.scale, conversion.condition].join();
      let output = this.outputs.get(key);
      if (!output) {
        output = new Float32Array(u.length);
        this.network.forward(u, conversion, output);
        this.outputs.set(key, output);
      }
      let error = 0;
      let power = 0;
      for (let i = 0; i < u.length; i++) {
        const denoised = conversion.skip * u[i] + conversion.gain * output[i];
        error += (denoised - black - span * clean[i]) ** 2;
        power += (level * noise[i]) ** 2;
      }
      const reference = Math.min(power, u.length * (LOUDEST * span) ** 2);
      return Number.isFinite(error) ? error / reference : Infinity;
    });
  }

  /** Runs the network once, and throws if it cannot take this size. */
  probe(): void {
    const { clean } = this.picture;
    const conversion = { scale: 1, condition: 0.1, skip: 0, gain: 1 };
    this.network.forward(clean, conversion, new Float32Array(clean.length));
  }
}
