import { z } from 'zod';
import { Diffusion } from './diffusion.ts';
import type { Rows } from './ensemble.ts';
import type { EnsembleContext } from './family.ts';

export const flowStepsOption: z.ZodDefault<z.ZodInt> = z
  .int()
  .min(2)
  .max(1000)
  .default(32)
  .describe('denoiser calls that follow the probability flow from noise to a draw of the prior');

/** out = F(z), which is a draw of the prior when z is standard normal. `out` is not z. */
export type Decoder = (latent: Rows, out: Rows) => void;

/** The prior's own map where it has one, and otherwise its probability flow. */
export function decoderOf(steps: number, { model, ensemble, arena }: EnsembleContext): Decoder {
  const { fromLatent } = model.prior;
  if (fromLatent) {
    return (latent, out): void => {
      for (let j = 0; j < out.each.length; j++) {
        fromLatent(latent.each[j], out.each[j]);
      }
    };
  }
  const diffusion = new Diffusion(model, arena);
  const levels = diffusion.levels(steps);
  const scratch = [ensemble.rows(model.size), ensemble.rows(model.size)] as const;
  return (latent, x): void => {
    diffusion.start(latent, levels[0], x);
    diffusion.flow(x, levels, scratch);
  };
}
