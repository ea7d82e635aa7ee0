// The loop that every solver here runs. From pure noise, at each falling level σ:
//
//   denoise   x → a Gaussian belief about the clean picture
//   correct   that belief and the data → a clean estimate
//   re-noise  that estimate → x at the next level
import { BatchedModel } from '../../models/batched/model.ts';
import type { OptionsSchema } from '../../models/definition.ts';
import type { Vector } from '../../numerics/arena.ts';
import type { Matrices } from '../../numerics/batch/matrices.ts';
import type { RandomStream } from '../../numerics/random.ts';
import { combine, combine3 } from '../../numerics/vector.ts';
import {
  checkBy,
  type DrawContext,
  type DrawDefinition,
  type Drawer,
  drawFamily,
} from '../draws/family.ts';
import type { Tuning } from '../solver.ts';
import type { Renoise } from './renoise.ts';
import { checkDiffusion, type GivenScales, Scales } from './scales.ts';

/** The model for a batch of draws, and the scales of its prior. */
export class Setting extends BatchedModel {
  readonly scales: Scales;
  /** How many values x has. Under a latent prior, x is the latent. */
  readonly size: number;
  readonly device: DrawContext['device'];

  constructor({ model, count, arena, spec, device }: DrawContext, given: GivenScales = {}) {
    super(model, count, arena, spec);
    this.scales = new Scales(model, arena, given);
    this.device = device;
    this.size = this.scales.centre.length;
  }
}

export interface Step {
  readonly index: number;
  readonly level: number;
  readonly next: number;
  /** x, at `level`. */
  readonly noisy: Vector;
  readonly random: RandomStream;
}

/** For each draw, N(mean, variance·I), or N(mean, precision⁻¹) where it has a `precision`. */
export interface Belief {
  readonly mean: Vector;
  readonly variance: number;
  readonly precision?: Matrices;
}

export type Start = (level: number, random: RandomStream, out: Vector) => void;
export type Denoise = (step: Step) => Belief;
export type Correct = (belief: Belief, step: Step, out: Vector) => void;

export interface Parts {
  /** The level of each step, and then 0. */
  readonly levels: readonly number[];
  readonly start: Start;
  readonly denoise: Denoise;
  readonly correct: Correct;
  readonly renoise: Renoise;
  /** What it chose for itself, for the summary. */
  readonly settings?: Tuning['settings'];
  readonly warnings?: readonly string[];
  readonly guarantee?: Drawer['guarantee'];
  /** What to change if the draws overflow. */
  readonly remedy?: string;
}

/** x ← its value at the next level. `spare` is overwritten. */
export function applyRenoise(
  renoise: Renoise,
  { level, next, index, noisy: x, random }: Step,
  estimates: { readonly denoised: Vector; readonly corrected: Vector },
  spare: Vector,
): void {
  const { noisy = 0, denoised = 0, corrected, fresh = 0 } = renoise(level, next, index);
  combine3(x, noisy, x, denoised, estimates.denoised, corrected, estimates.corrected);
  if (fresh > 0) {
    random.normals(spare);
    combine(x, 1, x, fresh, spare);
  }
}

export function drawerOf(parts: Parts, { model, batch, arena, size }: Setting): Drawer {
  const { levels, start, denoise, correct, renoise, settings, warnings = [], remedy } = parts;
  const decoder = model.prior.latent?.decoder;
  const position = arena.vector(batch.count * model.size);
  const saved = decoder ? arena.vector(batch.count * size) : position;
  const [noisy, corrected] = [0, 1].map(() => batch.vector(size));
  const steps = levels.length - 1;
  return {
    state: decoder ? { position, latent: saved } : { position },
    steps,
    remedy,
    guarantee: parts.guarantee,
    start(random): void {
      position.fill(0);
      start(levels[0], random, noisy);
      batch.unpack(noisy, saved);
    },
    step(random, index): void {
      batch.pack(saved, noisy);
      const step = { index, level: levels[index], next: levels[index + 1], noisy, random };
      const belief = denoise(step);
      correct(belief, step, corrected);
      applyRenoise(renoise, step, { denoised: belief.mean, corrected }, corrected);
      batch.unpack(noisy, saved);
      if (index === steps - 1) {
        decoder?.apply(saved, position);
      }
    },
    tuning: () => ({
      settings: {
        steps,
        firstNoiseLevel: levels[0],
        lastNoiseLevel: levels[steps - 1],
        ...settings,
      },
      warnings,
    }),
  };
}

type Parsed<Schema extends OptionsSchema> = Parameters<DrawDefinition<Schema>['create']>[0];

/** What a solver's file says. The loop supplies the rest of a `DrawDefinition`. */
export interface LoopDefinition<Schema extends OptionsSchema>
  extends Omit<DrawDefinition<Schema>, 'family' | 'needs' | 'create' | 'check'> {
  /** By default, the denoiser alone. */
  readonly needs?: DrawDefinition['needs'];
  /** Set where it needs no level at which the picture is lost in noise. */
  readonly isPlugAndPlay?: boolean;
  /** Throws an InputError where the options do not fit the model. Must be quick. */
  parts(options: Parsed<Schema>, setting: Setting): Parts;
}

export function loopSolver<Schema extends OptionsSchema>(
  definition: LoopDefinition<Schema>,
): DrawDefinition<Schema> {
  function create(options: Parsed<Schema>, context: DrawContext): Drawer {
    if (!definition.isPlugAndPlay) {
      checkDiffusion(context.model);
    }
    const setting = new Setting(context, options as GivenScales);
    return drawerOf(definition.parts(options, setting), setting);
  }
  return {
    needs: ['denoiser'],
    ...definition,
    family: drawFamily,
    create,
    check: checkBy(create),
  };
}
