// DPS (Chung et al. 2023). At each level, in the papers' variable:
//
//   x ← ancestral(x, d) − ζ·∇ₓL(A(d)),  with d = D(x, σ)
//
// Under a latent prior it is latent DPS: x is the latent, and A acts on the decoded estimate. The
// listings of Align & Invert print Euler's step with the wrong sign, and go one step too far.
import { z } from 'zod';
import { loopSolver, type Parts } from '../diffusion/loop.ts';
import { type DrawDefinition, drawOptions } from '../draws/family.ts';
import { equiregOf, equiregOption } from './equireg.ts';
import { guidedBy } from './host.ts';
import { lossOptions, misfitOf, misfitOptions } from './misfit.ts';
import { Path, pathOptions, stochasticityOption } from './path.ts';
import { repaOf, repaOption } from './repa.ts';

const options = z.strictObject({
  kind: z.literal('dps'),
  ...misfitOptions.shape,
  ...lossOptions.shape,
  stochasticity: stochasticityOption(1),
  equireg: equiregOption,
  repa: repaOption,
  ...pathOptions(200),
  ...drawOptions(),
});

export const dps: DrawDefinition<typeof options> = loopSolver({
  summary: 'A diffusion of pictures or latents, nudged down the gradient of the misfit',
  options,
  guarantee: 'heuristic',
  needs: ['denoiser', 'vjp'],
  otherNeeds: ['latent'],
  operatorNeeds: ['vjp'],
  parts(given, setting): Parts {
    const path = new Path(given, setting);
    const misfit = misfitOf(given, path.steps, setting);
    const equireg = equiregOf(given.equireg, misfit, setting);
    const repa = repaOf(given.repa, path.steps, setting);
    return guidedBy([misfit, equireg, repa], path, given.stochasticity, setting);
  },
});
