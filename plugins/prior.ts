import { exactDenoiser } from '../models/priors/exact-denoiser.ts';
import type { Denoiser, Prior, PriorContext, PriorDefinition } from '../models/priors/prior.ts';
import { ScorePrior } from '../models/priors/score.ts';
import type { Vector } from '../numerics/arena.ts';
import { InputError } from '../numerics/failure.ts';
import { type Space, shapeOf, sizeOf } from '../numerics/space.ts';
import { combine, dot } from '../numerics/vector.ts';
import type { PluginDensity, PluginPrior } from './contract.ts';
import { asUsers, definitionFor, fillByUser, valuesOf } from './part.ts';

function lackOf({ offers }: PluginPrior, density: PluginDensity): string | undefined {
  const isSmooth = density.gradient && Number(density.lipschitz) > 0;
  const lacks: [boolean, string][] = [
    [!(density.variance > 0), 'a positive variance'],
    [
      offers.includes('gradient') && !(isSmooth || density.prox),
      'gradient with lipschitz, or prox',
    ],
    [offers.includes('density') && !density.energy, 'energy'],
    [offers.includes('denoiser') && !density.denoise, 'denoise'],
  ];
  return lacks.find(([isLacking]) => isLacking)?.[1];
}

function denoiserOf(density: PluginDensity, space: Space): Denoiser {
  return exactDenoiser(sizeOf(space), {
    denoise: (x, level, out) =>
      fillByUser(out, space, (zeros) => density.denoise?.(asUsers(x, space), level, zeros)),
    vjp(): never {
      throw new InputError('prior.kind', "a plug-in's denoiser has no VJP. Choose another solver.");
    },
  });
}

/** One that is given by its prox stands for its Moreau envelope. */
function densityOf(density: PluginDensity, { space, arena }: PriorContext): Prior {
  const { gradient, lipschitz, variance } = density;
  const isSmooth = gradient !== undefined && lipschitz !== undefined;
  const slope = arena.vector(sizeOf(space));
  const energyAt = (x: Vector): number => density.energy?.(asUsers(x, space)) ?? 0;
  const prox = (x: Vector, step: number): void =>
    fillByUser(slope, space, (zeros) => density.prox?.(asUsers(x, space), step, zeros));

  function energy(x: Vector, smoothing: number): number {
    if (isSmooth) {
      return energyAt(x);
    }
    prox(x, smoothing);
    const there = energyAt(slope);
    combine(slope, 1, x, -1, slope);
    return there + dot(slope, slope) / (2 * smoothing);
  }

  return {
    weights: new Float64Array(0),
    isSmooth,
    variance: () => variance,
    lipschitz: (smoothing) => (isSmooth ? lipschitz : 1 / smoothing),
    addGradient(x, smoothing, out): void {
      if (isSmooth) {
        fillByUser(slope, space, (zeros) => gradient(asUsers(x, space), zeros));
      } else {
        prox(x, smoothing);
        combine(slope, 1 / smoothing, x, -1 / smoothing, slope);
      }
      combine(out, 1, out, 1, slope);
    },
    energy: density.energy && energy,
  };
}

export function priorFrom(part: PluginPrior, code: string): PriorDefinition {
  const { kind, offers } = part;
  return {
    ...definitionFor(part, code),
    offers,
    weights: () => [],
    report: () => ({}),
    create(options, context): Prior {
      const { space, arena } = context;
      const density = part.create(valuesOf(options), shapeOf(space));
      const lack = lackOf(part, density);
      if (lack) {
        throw new InputError('prior.kind', `${kind} must give ${lack}. Correct the plug-in.`);
      }
      const denoiser = denoiserOf(density, space);
      const prior = offers.includes('gradient')
        ? densityOf(density, context)
        : new ScorePrior(denoiser, Math.sqrt(density.variance), arena);
      return Object.assign(prior, offers.includes('denoiser') && { denoiser });
    },
  };
}
