import type { Solver } from '../family.ts';
import { solvers } from '../list.ts';
import { mapGa } from './map-ga.ts';
import { pdse } from './pdse.ts';
import { pnpHvae } from './pnp-hvae.ts';
import { type Reguidance, reguidanceOf } from './reguidance.ts';

/** It may refine any other solver, and reads their list only once a job is parsed. */
const reguidance: Reguidance = reguidanceOf((): readonly Solver[] => solvers);

export const fittingSolvers = [mapGa, pdse, reguidance, pnpHvae] as const;
