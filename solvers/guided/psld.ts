// PSLD (Rout et al. 2023): latent DPS, which also descends γ times a measure of the gluing error
//
//   e = z − E(x + Aᵀ(y − Ax)/‖A‖²),  with x the decoded estimate z.
//
// It is small where the autoencoder keeps a picture into which the data were pasted. The paper has
// no ‖A‖², which is 1 for its masks and blurs; dividing by it frees e from the operator's scale.
import { z } from 'zod';
import { combine, copy } from '../../numerics/vector.ts';
import { loopSolver, type Parts, type Setting } from '../diffusion/loop.ts';
import { amountOption } from '../diffusion/schedule.ts';
import { type DrawDefinition, drawOptions } from '../draws/family.ts';
import { equiregOf, equiregOption } from './equireg.ts';
import { latentOf } from './estimate.ts';
import { guidedBy, type Term } from './host.ts';
import { Measure } from './measure.ts';
import { misfitOf, misfitOptions } from './misfit.ts';
import { Path, pathOptions, stochasticityOption } from './path.ts';
import { Residual } from './residual.ts';

/** Of the length of the misfit's gradient; or under a rule on the squares, of its ζ. */
const USUAL_GLUING: number = 0.1;

const options = z.strictObject({
  kind: z.literal('psld'),
  ...misfitOptions.shape,
  gluing: amountOption(
    "γ, the weight on a latent's change when the data are pasted into its picture; auto " +
      'follows the guidance',
  ),
  stochasticity: stochasticityOption(1),
  equireg: equiregOption,
  ...pathOptions(200),
  ...drawOptions(),
});

export function gluingOf(weight: number, isNorm: boolean, setting: Setting): Term {
  const { batch, model, size } = setting;
  const { encoder } = latentOf(setting);
  const operator = setting.operator();
  const reach = 1 / model.operator.spectrum.greatest;
  const residual = new Residual(setting);
  const measure = new Measure(isNorm ? 'norm' : 'squares', batch);
  const [glued, onGlued] = [0, 1].map(() => batch.vector(model.size));
  const e = batch.vector(size);
  return {
    settings: { gluing: weight },
    loss({ clean, picture, onClean, onPicture }): void {
      residual.at(picture);
      copy(glued, picture);
      residual.addPulledBack(-reach, glued);
      encoder.apply(glued, e);
      combine(e, 1, clean, -1, e);
      measure.toSlope(e, weight);
      combine(onClean, 1, onClean, 1, e);
      encoder.vjp(glued, e, onGlued);
      combine(onPicture, 1, onPicture, -1, onGlued);
      operator.forward(onGlued, residual.values);
      residual.clearUnmeasured();
      residual.addPulledBack(reach, onPicture);
    },
  };
}

export const psld: DrawDefinition<typeof options> = loopSolver({
  summary: 'Latent DPS that keeps to latents which survive having the data pasted in',
  options,
  guarantee: 'heuristic',
  needs: ['latent'],
  noiseNeeds: ['white'],
  parts(given, setting): Parts {
    const path = new Path(given, setting);
    const misfit = misfitOf(given, path.steps, setting);
    const { isNorm, stride, guidance } = misfit;
    const weight =
      given.gluing === 'auto' ? USUAL_GLUING * (isNorm ? stride : guidance) : given.gluing;
    const gluing = weight > 0 ? gluingOf(weight, isNorm, setting) : undefined;
    const equireg = equiregOf(given.equireg, misfit, setting);
    return guidedBy([misfit, gluing, equireg], path, given.stochasticity, setting);
  },
});
