// A hierarchical VAE with one top-down path for its prior and its posterior, after Child (2021).
// Each posterior is stated relative to its prior, as in NVAE (Vahdat and Kautz 2020).
import { conv, pixelShuffle, pixelUnshuffle, upsample } from '../builder/layers.ts';
import type { Value } from '../builder/value.ts';
import { descents, type UnetOptions } from './unet.ts';

export interface HierarchyShape {
  readonly network: UnetOptions;
  /** How many levels of latents lie at each of the network's resolutions, the finest first. */
  readonly levels: readonly number[];
  /** The channels of each level. */
  readonly latents: number;
}

export interface HierarchyInputs {
  /** Centred, and at about unit variance. */
  readonly pictures: Value;
  /** Standard normal, with `noisePlanes` channels on the pictures' grid. */
  readonly noise: Value;
  /** λ for each level, the coarsest first. Without it, all are zero. */
  readonly lambda?: Value;
}

/** No deviation is further from 1, or a posterior's from its prior's, than e to this power. */
const LOG_REACH: number = 5;

export function noisePlanes({ levels, latents }: HierarchyShape): number {
  return Math.ceil(levels.reduce((sum, count, at) => sum + (count * latents) / 4 ** (at + 1), 0));
}

/** Shares the noise out among the resolutions. No number goes to two. */
function dealNoise(noise: Value, { levels, latents }: HierarchyShape): Value[] {
  let rest = noise;
  return levels.map((count) => {
    const cells = pixelUnshuffle(rest);
    const taken = count * latents;
    rest = cells.slice(1, taken, Number(cells.shape[1]) - taken);
    return cells;
  });
}

/** A mean and a log deviation, from one layer. */
function gaussianOf(hidden: Value, name: string, latents: number): [Value, Value] {
  const both = conv(hidden, name, { channels: 2 * latents, size: 1, gain: 0.1 });
  const logDeviation = both.slice(1, latents, latents).div(LOG_REACH).apply('Tanh').mul(LOG_REACH);
  return [both.slice(1, 0, latents), logDeviation];
}

/**
 * One level. With the prior N(m, s²) and the posterior N(m + sδ, s²ρ), the product q·p^λ has the
 * mean m + sδ/(1 + λρ) and the variance s²ρ/(1 + λρ) (Prost et al. 2023, Eq. 18).
 */
function level(
  name: string,
  state: Value,
  { seen, noise, lambda }: { seen: Value; noise: Value; lambda: Value | undefined },
): { state: Value; divergence: Value } {
  const [channels, latents] = [state, noise].map(({ shape }) => Number(shape[1]));
  const context = conv(state, `${name}.context`, { channels });
  const [mean, logDeviation] = gaussianOf(context.relu(), `${name}.prior`, latents);
  const evidence = conv(seen.add(state), `${name}.evidence`, { channels }).relu();
  const [delta, logRoot] = gaussianOf(evidence, `${name}.posterior`, latents);
  const root = logRoot.exp();
  const rho = root.square();
  const pull = lambda?.mul(rho).add(1);
  const whitened = pull
    ? delta.div(pull).add(noise.mul(root).div(pull.sqrt()))
    : delta.add(noise.mul(root));
  const z = mean.add(whitened.mul(logDeviation.exp()));
  const hidden = context.add(conv(z, `${name}.latent`, { channels, size: 1, gain: 0.5 })).relu();
  return {
    state: state.add(conv(hidden, `${name}.out`, { channels, gain: 0.3 })),
    divergence: delta.square().add(rho).sub(1).div(2).sub(logRoot).sum(),
  };
}

/** The decoder's mean, and KL(posterior ‖ prior) summed over the levels and the batch. */
export function hierarchy(
  shape: HierarchyShape,
  { pictures, noise, lambda }: HierarchyInputs,
): { mean: Value; divergence: Value } {
  const { network, levels, latents } = shape;
  const features = descents(network, pictures);
  const noises = dealNoise(noise, shape);
  const top = features[features.length - 1];
  const start = pictures.graph.parameter('top', [1, Number(top.shape[1]), 1, 1], { std: 1 });
  let state = start.expand(top.shape);
  const divergences: Value[] = [];
  for (const [at, seen] of [...features.entries()].reverse()) {
    if (seen !== top) {
      state = upsample(conv(state, `up${at}`, { channels: network.channels[at], size: 1 }));
    }
    for (let own = 0; own < levels[at]; own++) {
      const index = divergences.length;
      const next = level(`level${index}`, state, {
        seen,
        noise: noises[at].slice(1, own * latents, latents),
        lambda: lambda?.slice(0, index, 1),
      });
      state = next.state;
      divergences.push(next.divergence);
    }
  }
  const channels = 4 * Number(pictures.shape[1]);
  return {
    mean: pixelShuffle(conv(state, 'tail', { channels, gain: 0.3 })),
    divergence: divergences.reduce((sum, divergence) => sum.add(divergence)),
  };
}
