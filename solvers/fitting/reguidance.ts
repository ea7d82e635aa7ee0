// ReGuidance (anonymous, 2025) refines a candidate picture:
//
//   invert  follow the probability flow from the candidate up to noise, without the data
//   guide   follow it back down, with DPS's pull ρ·(∂D/∂x)ᵀAᵀ(y − A·D(x, σ)) added
//
// The paper gives no steps. Ours are DDIM's, with ρ = guidance/sigma², and capped unless `guidanceRule` says
// otherwise. Its Algorithm 1 has the reward's sign wrong. A refined draw is no draw of the posterior.
import { z } from 'zod';
import { InputError } from '../../numerics/failure.ts';
import { lazy } from '../../numerics/lazy.ts';
import { copy } from '../../numerics/vector.ts';
import { around, tweedie } from '../diffusion/denoise.ts';
import { drawerOf, Setting } from '../diffusion/loop.ts';
import { ancestral, mixedNoise, type Renoise } from '../diffusion/renoise.ts';
import { checkDiffusion } from '../diffusion/scales.ts';
import { levelsOf, scheduleOptions } from '../diffusion/schedule.ts';
import {
  checkBy,
  type DrawContext,
  type DrawDefinition,
  type Drawer,
  drawFamily,
  drawOptions,
} from '../draws/family.ts';
import type { Solver } from '../family.ts';
import {
  type CandidateSchema,
  candidateOf,
  candidateOption,
  hostsAmong,
} from './reguidance/candidate.ts';
import { guidance, inversion, RULES } from './reguidance/flows.ts';

const own = z.strictObject({
  guidance: z
    .number()
    .min(0)
    .default(1)
    .describe("the strength of the pull towards the data; 1 is the likelihood's own"),
  guidanceRule: z
    .enum(RULES)
    .default('capped')
    .describe(
      "the steps towards the data: the flow's own (constant), those kept from overshooting " +
        '(capped), or those of dps (inverse-norm)',
    ),
  jacobian: z
    .boolean()
    .default(true)
    .describe(
      "pull the step towards the data back through the denoiser; false is the paper's modified flow",
    ),
  inversionIterations: z
    .int()
    .min(0)
    .max(100)
    .default(0)
    .describe("ReNoise's corrections of each step up to noise; 0 is plain DDIM inversion"),
  path: z
    .enum(['ode', 'sde'])
    .default('ode')
    .describe(
      'what the way down follows: the probability flow (ode), or the reverse diffusion (sde), ' +
        'which forgets the candidate',
    ),
  ...scheduleOptions(50, 'power'),
  ...drawOptions(1),
});

type Schema = z.ZodObject<
  {
    kind: z.ZodLiteral<'reguidance'>;
    candidate: z.ZodPrefault<CandidateSchema>;
  } & typeof own.shape,
  z.core.$strict
>;

export type Reguidance = DrawDefinition<Schema>;

/** An unguided step, to which all of the difference between the two estimates is added. */
function pushed(renoise: Renoise): Renoise {
  return (level, next, index) => {
    const { denoised = 0, corrected, ...rest } = renoise(level, next, index);
    return { ...rest, denoised: denoised + corrected - 1, corrected: 1 };
  };
}

/** Up through the levels from the candidate's draws, and down again. */
function refinerOf(given: z.output<Schema>, candidate: Drawer, setting: Setting): Drawer {
  const { batch, model, scales } = setting;
  if (
    given.guidanceRule === 'inverse-norm' &&
    !model.likelihood.parameters?.some((p) => p.key === 'sigma')
  ) {
    throw new InputError(
      'solver.guidanceRule',
      'inverse-norm needs gaussian noise of one level. Use capped.',
    );
  }
  const falling = levelsOf(given, given.spacing, scales);
  const [invert, denoise] = [inversion(setting, given.inversionIterations), tweedie(setting)];
  const guide = guidance(setting, given);
  const descend = pushed(given.path === 'ode' ? mixedNoise(0, 'denoised') : ancestral);
  const drawer = drawerOf(
    {
      levels: [...falling.slice(1).reverse(), ...falling],
      start: (_level, _random, out) => batch.pack(candidate.state.position, out),
      denoise: around(
        (step, out) => (step.next > step.level ? invert : denoise)(step, out),
        () => 0,
        setting,
      ),
      correct: (belief, step, out) =>
        step.next > step.level ? copy(out, belief.mean) : guide(belief, step, out),
      renoise: (level, next, index) =>
        next > level ? { corrected: 1 } : descend(level, next, index),
    },
    setting,
  );
  const settings = { firstNoiseLevel: falling[0], lastNoiseLevel: falling[falling.length - 2] };
  return { ...drawer, tuning: () => ({ settings, warnings: [] }) };
}

function inTurn(candidate: Drawer, refiner: Drawer): Drawer {
  const { position } = refiner.state;
  const steps = candidate.steps + refiner.steps;
  return {
    state: { position, candidate: candidate.state },
    steps,
    remedy:
      'Lower solver.guidance, set solver.guidanceRule to capped, or check solver.candidate alone.',
    start: (random) => candidate.start(random),
    step(random, index): void {
      if (index < candidate.steps) {
        candidate.step(random, index);
        // Here the caller sees it, should it diverge.
        copy(position, candidate.state.position);
        return;
      }
      if (index === candidate.steps) {
        refiner.start(random);
      }
      refiner.step(random, index - candidate.steps);
    },
    tuning: () => ({
      settings: { steps, ...refiner.tuning?.().settings },
      warnings: candidate.tuning?.().warnings ?? [],
    }),
    conclude(): ReturnType<Required<Drawer>['conclude']> {
      const { settings, warnings = [] } = candidate.conclude?.() ?? {};
      return { settings: settings ? { candidate: settings } : {}, warnings };
    },
  };
}

/** `solvers` lists every solver. Those of independent draws can make the candidate. */
export function reguidanceOf(solvers: () => readonly Solver[]): Reguidance {
  const hosts = lazy(() => hostsAmong(solvers()));

  function create(given: z.output<Schema>, context: DrawContext): Drawer {
    checkDiffusion(context.model);
    const candidate = candidateOf(given.candidate, hosts(), context);
    return inTurn(candidate, refinerOf(given, candidate, new Setting(context, given)));
  }

  return {
    summary: "Refines a file or another solver's draw, by inverting it and guiding it back",
    options: z.strictObject({
      kind: z.literal('reguidance'),
      candidate: candidateOption(hosts)
        .prefault({ kind: 'daps' })
        .describe('what to refine: a file, or a solver of independent draws with its options'),
      ...own.shape,
    }),
    family: drawFamily,
    guarantee: 'point',
    needs: ['denoiser', 'vjp'],
    operatorNeeds: ['vjp'],
    create,
    check: checkBy(create),
  };
}
