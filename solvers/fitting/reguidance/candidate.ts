// What ReGuidance refines: a picture in a file, or the draw of another solver.
import { z } from 'zod';
import { definitionOf, kindOf, type PartOptions } from '../../../models/definition.ts';
import type { Model } from '../../../models/model.ts';
import { isLinear, reportedSpace } from '../../../models/operators/operator.ts';
import { ArrayOption, complexArrayOption } from '../../../models/options.ts';
import type { Vector } from '../../../numerics/arena.ts';
import { InputError } from '../../../numerics/failure.ts';
import { shapeOf, toPlanar } from '../../../numerics/space.ts';
import { describeShape, sameShape } from '../../../numerics/tensor.ts';
import { copy } from '../../../numerics/vector.ts';
import {
  type DrawContext,
  type DrawDefinition,
  type Drawer,
  drawFamily,
  rowsOf,
} from '../../draws/family.ts';
import type { Solver } from '../../family.ts';

const FIELD: string = 'solver.candidate';

type HostOptions = PartOptions & { readonly [key: string]: unknown };
export type Candidate = ArrayOption | HostOptions;
export type CandidateSchema = z.ZodType<
  Candidate,
  z.input<typeof complexArrayOption> | HostOptions
>;

export function hostsAmong(solvers: readonly Solver[]): DrawDefinition[] {
  return solvers.filter(
    (solver): solver is DrawDefinition =>
      solver.family.name === drawFamily.name && kindOf(solver) !== 'reguidance',
  );
}

function isHost(value: unknown): boolean {
  return typeof value === 'object' && value !== null && 'kind' in value;
}

/** A host makes one draw, so it lacks the keys that say how many. */
function hostSchemaOf(hosts: readonly DrawDefinition[]): z.ZodType {
  const [first, ...rest] = hosts.map(({ options }) => {
    const { samples, batch, shards, ...shape }: z.ZodRawShape = options.shape;
    return z.strictObject(shape);
  });
  return z.discriminatedUnion('kind', [first, ...rest]);
}

export function candidateOption(hosts: () => readonly DrawDefinition[]): CandidateSchema {
  const host = z.custom(isHost).pipe(z.lazy(() => hostSchemaOf(hosts())));
  const error = 'expected a file name, or a solver such as { kind: daps }';
  return z.union([complexArrayOption, host], { error }) as CandidateSchema;
}

/** What the host asks of the model in vain. */
function lackOf(host: DrawDefinition, { operator, prior, likelihood }: Model): string | undefined {
  const { needs, operatorNeeds = ['adjoint'], noiseNeeds = [] } = host;
  const isWhite = likelihood.parameters?.some(({ key }) => key === 'sigma');
  const lacks = {
    'another kind of prior': needs.some(
      (need) => need !== 'denoiser' && need !== 'vjp' && !(need in prior),
    ),
    'a linear operator': operatorNeeds.includes('adjoint') && !isLinear(operator),
    "the operator's svd": operatorNeeds.includes('svd') && !operator.svd,
    'gaussian noise of one level': noiseNeeds.includes('white') && !isWhite,
  };
  return Object.entries(lacks).find(([, isLacking]) => isLacking)?.[0];
}

function inside(text: string): string {
  return text.replace(/\bsolver\.(?=\w)/g, `${FIELD}.`);
}

function hosted(host: DrawDefinition, given: HostOptions, context: DrawContext): Drawer {
  const lack = lackOf(host, context.model);
  if (lack) {
    throw new InputError(
      `${FIELD}.kind`,
      `${given.kind} needs ${lack}. Use another, such as daps.`,
    );
  }
  if (given.blind) {
    throw new InputError(
      `${FIELD}.blind`,
      'would leave the refinement with the guessed kernel. Run it by itself, then give its ' +
        `kernel.npy as operator.kernel and its mean.npy as ${FIELD}.`,
    );
  }
  try {
    host.check?.(given, context.model, context.spec);
    return host.create(given, context);
  } catch (error) {
    throw error instanceof InputError
      ? new InputError(inside(error.field), inside(error.problem))
      : error;
  }
}

/** A picture saved in other units than the job's would be refined all the same, into nonsense. */
function reviewUnits(picture: Vector, label: string, { prior }: Model): string[] {
  const problem = `${label} does not fit the job's range. Give it in the same units as the result.`;
  try {
    return prior.review?.(picture).length ? [`${FIELD}: ${problem}`] : [];
  } catch (error) {
    throw error instanceof InputError ? new InputError(FIELD, problem) : error;
  }
}

/** A drawer of no steps, whose every draw is the file's picture. */
function stored({ tensor, label }: ArrayOption, { model, count, arena }: DrawContext): Drawer {
  const { operator, size } = model;
  const space = reportedSpace(operator);
  if (!sameShape(tensor.shape, shapeOf(space))) {
    throw new InputError(
      FIELD,
      `${label} is ${describeShape(tensor.shape)}, and the result will be ` +
        `${describeShape(shapeOf(space))}. Give a picture of that shape, such as another run's mean.npy.`,
    );
  }
  const picture = arena.vector(tensor.data.length);
  toPlanar(tensor.data, space, picture);
  const position = arena.vector(count * size);
  for (const row of rowsOf(position, count)) {
    if (operator.window) {
      operator.window.extend(picture, row);
    } else {
      copy(row, picture);
    }
  }
  const warnings = reviewUnits(position, label, model);
  return {
    state: { position },
    steps: 0,
    start(): void {},
    step(): void {},
    tuning: () => ({ settings: {}, warnings }),
  };
}

export function candidateOf(
  given: Candidate,
  hosts: readonly DrawDefinition[],
  context: DrawContext,
): Drawer {
  return given instanceof ArrayOption
    ? stored(given, context)
    : hosted(definitionOf(hosts, given), given, context);
}
