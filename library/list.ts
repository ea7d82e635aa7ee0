import { type Definition, entriesOf, kindOf, type OptionsSchema } from '../models/definition.ts';
import { architectures } from '../models/networks/architectures/list.ts';
import { noises } from '../models/noise/list.ts';
import { operators } from '../models/operators/list.ts';
import { priors } from '../models/priors/list.ts';
import { jobSchema } from '../schedulers/job/spec.ts';
import { planSchema } from '../scoring/plan.ts';
import type { Guarantee } from '../solvers/family.ts';
import { solvers } from '../solvers/list.ts';
import { objectives } from '../solvers/training/objectives/list.ts';
import { recipeSchema } from '../solvers/training/options.ts';
import { jsonSchemaOf } from './json-schema.ts';
import { type ListedOptions, optionsOf } from './list-options.ts';

interface ListedPart {
  readonly kind: string;
  readonly summary: string;
  readonly options: ListedOptions;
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
  /** What a recipe may train, and for what. */
  readonly networks: ListedPart[];
  readonly objectives: ListedPart[];
  /** The keys of a `job`, a `recipe` and a validation's `plan`. */
  readonly files: ListedPart[];
}

const FILES = [
  { kind: 'job', summary: 'What run, simulate and calibrate read', options: jobSchema },
  { kind: 'recipe', summary: 'What train reads', options: recipeSchema },
  { kind: 'plan', summary: 'What validate reads', options: planSchema },
] as const;

function describePart(definition: Definition<OptionsSchema>): ListedPart {
  const { summary, options } = definition;
  return { kind: kindOf(definition), summary, options: optionsOf(jsonSchemaOf(options)) };
}

/** Every kind of part, with its options, those of loaded plug-ins included. */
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
    networks: architectures.map(describePart),
    objectives: objectives.map(describePart),
    files: FILES.map((file) => ({ ...file, options: optionsOf(jsonSchemaOf(file.options)) })),
  };
}
