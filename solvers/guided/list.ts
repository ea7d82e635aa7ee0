import { dps } from './dps.ts';
import { pgdm } from './pgdm.ts';
import { psld } from './psld.ts';
import { resample } from './resample.ts';
import { sitcom } from './sitcom.ts';

export const guidedSolvers = [dps, pgdm, psld, resample, sitcom] as const;
