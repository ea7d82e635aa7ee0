import { z } from 'zod';
import { countOrAuto, positiveOrAuto } from '../../models/options.ts';
import { MOST_CHAINS } from '../solver.ts';

const MOST_UPDATES: number = 1e9;
const updates = z.int().min(0).max(MOST_UPDATES);

const parameterOptions = z.strictObject({
  start: z.number().optional().describe('θ₀; by default a guess from the data'),
  bounds: z
    .tuple([z.number(), z.number()], { error: 'expected two numbers, such as [-100, 100]' })
    .refine(([least, greatest]) => least <= greatest, 'expected the lower bound first')
    .optional()
    .describe('the interval onto which each update is projected'),
  learningRate: z.number().positive().optional().describe('in place of estimation.learningRate'),
  lasso: z.number().min(0).default(0).describe('λ in the penalty λ|θ|₁'),
  ridge: z.number().min(0).default(0).describe('κ in the penalty κ|θ|²/2'),
});

export const estimationOptions = z
  .strictObject({
    chains: z.int().min(1).max(MOST_CHAINS).default(1).describe('whose scores are averaged'),
    burnIn: updates.default(0).describe('MYULA steps before the first update'),
    warmUp: updates.default(100).describe('first updates, each with a long step of uhmc'),
    iterations: updates.min(8).default(3000).describe('later updates, with MYULA steps'),
    batch: z.int().min(1).max(1e4).default(1).describe('m, the MYULA steps in an update'),
    batchGrowth: z.number().min(0).max(2).default(0).describe('c in the batch ⌈m·n^c⌉'),
    step: positiveOrAuto.default('auto').describe("γ, MYULA's step"),
    stepDecay: z.number().min(0).max(1).default(0).describe("b in MYULA's step γ·n^−b"),
    learningRate: z
      .number()
      .positive()
      .default(10)
      .describe('the rate of an update is learningRate·n^−a'),
    learningRateDecay: z.number().min(0).max(1).default(0.8).describe('a in that rate'),
    scale: z.enum(['log', 'linear']).default('log').describe('on which positive values move'),
    averaging: z
      .enum(['plain', 'weighted'])
      .default('plain')
      .describe('whether iterates count alike, or by their rates'),
    averageFrom: countOrAuto(0, MOST_UPDATES)
      .default('auto')
      .describe('iterations left out of the average; auto is half'),
    tolerance: z
      .number()
      .min(0)
      .default(0)
      .describe('stop once the average changes by less than this share; 0 runs every iteration'),
    parameters: z
      .record(z.string(), parameterOptions)
      .default({})
      .describe('the start, bounds, learningRate and penalty of each unknown, by its key'),
    noiseRule: z
      .enum(['direct', 'marginal'])
      .default('direct')
      .describe('σ straight from the data, or from there on by the marginal likelihood'),
    couplingRule: z
      .enum(['published', 'consistent'])
      .default('published')
      .describe("the authors' rule for ρ², or the one that maximises the marginal likelihood"),
  })
  .refine(({ averageFrom, iterations }) => averageFrom === 'auto' || averageFrom < iterations, {
    path: ['averageFrom'],
    error: 'leaves nothing to average. Give fewer than estimation.iterations.',
  });

export type EstimationOptions = z.output<typeof estimationOptions>;
export type ParameterOptions = z.output<typeof parameterOptions>;
