import { davi } from './amortised/davi.ts';
import { pnpUla } from './denoising/pnp-ula.ts';
import { redLwsgs } from './denoising/red-lwsgs.ts';
import { redUla } from './denoising/red-ula.ts';
import { annealing } from './diffusion/annealing.ts';
import { cgrs } from './diffusion/cgrs.ts';
import { daps } from './diffusion/daps.ts';
import { ddnm } from './diffusion/ddnm.ts';
import { dds } from './diffusion/dds.ts';
import { diffpir, proxDiffpir } from './diffusion/diffpir.ts';
import { dpir } from './diffusion/dpir.ts';
import { flower } from './diffusion/flower.ts';
import { nrlg } from './diffusion/nrlg.ts';
import { reps } from './diffusion/reps.ts';
import { aldi } from './ensemble/aldi.ts';
import { enkg } from './ensemble/enkg.ts';
import { mcgdiff } from './ensemble/mcgdiff.ts';
import { tds } from './ensemble/tds.ts';
import { temperedSmc } from './ensemble/tempered-smc.ts';
import { soul } from './estimation/solver.ts';
import { fittingSolvers } from './fitting/list.ts';
import { guidedSolvers } from './guided/list.ts';
import { mala } from './langevin/mala.ts';
import { myula } from './langevin/myula.ts';
import { skrock } from './langevin/skrock.ts';
import { uhmc } from './langevin/uhmc.ts';
import { lsMyula } from './split/ls-myula.ts';
import { lsSkrock } from './split/ls-skrock.ts';
import { sgs } from './split/sgs.ts';

export const solvers = [
  uhmc,
  myula,
  skrock,
  sgs,
  lsMyula,
  lsSkrock,
  mala,
  pnpUla,
  redUla,
  redLwsgs,
  annealing,
  daps,
  diffpir,
  proxDiffpir,
  dpir,
  reps,
  cgrs,
  dds,
  ddnm,
  nrlg,
  flower,
  ...guidedSolvers,
  ...fittingSolvers,
  soul,
  temperedSmc,
  tds,
  mcgdiff,
  aldi,
  enkg,
  davi,
] as const;
