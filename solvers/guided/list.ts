import { pgdm } from './pgdm.ts';

export const guidedSolvers = [pgdm] as const;
