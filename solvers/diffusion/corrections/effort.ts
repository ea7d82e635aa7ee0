// How long a correction may work at each level.
import type { z } from 'zod';
import { type Auto, countOrAuto } from '../../../models/options.ts';

export const MOST_ITERATIONS: number = 100_000;
const USUAL_MOST: number = 50;

type IterationsOption = z.ZodDefault<z.ZodType<Auto<number>, Auto<number>>>;

export function iterationsOption(
  description: string,
  usual: Auto<number> = 'auto',
): IterationsOption {
  return countOrAuto(1, MOST_ITERATIONS).default(usual).describe(description);
}

export const solveOption: IterationsOption = iterationsOption(
  "the most iterations of each level's fit to the data, where there is no direct solve; " +
    `auto is ${USUAL_MOST}`,
);

export function truncationOption(usual: Auto<number>): IterationsOption {
  return iterationsOption(
    'steps of conjugate gradients at each level; auto is a direct solve if there is one, else 5',
    usual,
  );
}

/** The most iterations of a solve that is meant to converge. */
export function mostOf(iterations: Auto<number>): number {
  return iterations === 'auto' ? USUAL_MOST : iterations;
}
