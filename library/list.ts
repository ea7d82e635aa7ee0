import type { z } from 'zod';
import { type Definition, entriesOf, kindOf, type OptionsSchema } from '../models/definition.ts';
import { noises } from '../models/noise/list.ts';
import { operators } from '../models/operators/list.ts';
import { priors } from '../models/priors/list.ts';
import type { Json } from '../numerics/plain-data.ts';
import type { Guarantee } from '../solvers/family.ts';
import { solvers } from '../solvers/list.ts';

export interface ListedOption {
  readonly description: string;
  readonly required: boolean;
  readonly default?: Json;
}

export interface ListedPart {
  readonly kind: string;
  readonly summary: string;
  readonly options: Readonly<Record<string, ListedOption>>;
}

export interface Listing {
  readonly solvers: (ListedPart & {
    readonly family: string;
    readonly guarantee: Guarantee;
    readonly needs: readonly string[];
    /** Present where a prior that offers these will do instead. */
    readonly otherNeeds?: readonly string[];
    readonly operatorNeeds: readonly string[];
  })[];
  readonly operators: ListedPart[];
  readonly noise: ListedPart[];
  readonly priors: (ListedPart & { readonly offers: readonly string[] })[];
}

function describeOption(schema: z.ZodType): ListedOption {
  return {
    description: schema.description ?? '',
    required: !schema.safeParse(undefined).success,
    default: 'defaultValue' in schema.def ? (schema.def.defaultValue as Json) : undefined,
  };
}

function describePart(definition: Definition<OptionsSchema>): ListedPart {
  const options = Object.entries<z.ZodType>(definition.options.shape).filter(
    ([name]) => name !== 'kind',
  );
  return {
    kind: kindOf(definition),
    summary: definition.summary,
    options: Object.fromEntries(options.map(([name, schema]) => [name, describeOption(schema)])),
  };
}

/** Every solver, operator, noise model and prior, with its options. */
export function list(): Listing {
  return {
    solvers: entriesOf(solvers).map((solver) => ({
      ...describePart(solver),
      family: solver.family.name,
      guarantee: solver.guarantee,
      needs: solver.needs,
      ...(solver.otherNeeds && { otherNeeds: solver.otherNeeds }),
      operatorNeeds: solver.operatorNeeds ?? ['adjoint'],
    })),
    operators: entriesOf(operators).map(describePart),
    noise: noises.map(describePart),
    priors: entriesOf(priors).map((prior) => ({ ...describePart(prior), offers: prior.offers })),
  };
}
