// JSON Schemas of what users write, made from the zod schemas that check it. They serve editors and
// `list`. One may pass what a run refuses, and never refuses what a run takes.
import { z } from 'zod';
import { type Definition, entriesOf, type OptionsSchema } from '../models/definition.ts';
import { architectures } from '../models/networks/architectures/list.ts';
import { noises } from '../models/noise/list.ts';
import { operators } from '../models/operators/list.ts';
import { arrayOption, complexArrayOption } from '../models/options.ts';
import { priors } from '../models/priors/list.ts';
import { PLUGIN_KIND } from '../plugins/part.ts';
import { USUAL_SOLVERS } from '../schedulers/job/fit.ts';
import { DEFAULT_KINDS as RECIPE_KINDS } from '../schedulers/job/recipe.ts';
import { DEFAULT_KINDS as JOB_KINDS, jobSchema } from '../schedulers/job/spec.ts';
import { solvers } from '../solvers/list.ts';
import { objectives } from '../solvers/training/objectives/list.ts';
import { recipeSchema } from '../solvers/training/options.ts';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

type Parts = readonly Definition<OptionsSchema>[];
type Visit = { readonly zodSchema: z.core.$ZodTypes; readonly jsonSchema: JsonSchema };

/** An array's many forms are spelt out once. */
export const ARRAY: string = '#/definitions/array';
const ARRAY_FORMS: readonly z.core.$ZodType[] = [arrayOption, complexArrayOption].map(
  (option) => (option as unknown as z.ZodPipe).in,
);

const EXTENSIBLE: readonly Parts[] = [operators, priors, solvers];
const LISTS: readonly Parts[] = [...EXTENSIBLE, noises, architectures, objectives];

const PLUGIN_PART: JsonSchema = {
  type: 'object',
  description: 'A part from a plug-in',
  properties: { kind: { type: 'string', pattern: PLUGIN_KIND.source } },
  required: ['kind'],
};

/** A part is known by the schema of its `kind`, which its narrowed copies share. */
function partOf(schema: z.core.$ZodType, lists: readonly Parts[]): Parts[number] | undefined {
  const kind = schema instanceof z.ZodObject ? schema.shape.kind : undefined;
  return lists.flatMap(entriesOf).find(({ options }) => options.shape.kind === kind);
}

function replace(target: JsonSchema, contents: JsonSchema): void {
  const { description } = target;
  for (const key of Object.keys(target)) {
    delete target[key];
  }
  Object.assign(target, contents, description && { description });
}

function amend({ zodSchema, jsonSchema }: Visit): void {
  const { def } = zodSchema._zod;
  if (def.type === 'pipe' && ARRAY_FORMS.includes(def.in)) {
    replace(jsonSchema, { $ref: ARRAY });
  } else if (def.type === 'pipe' && def.in._zod.def.type === 'custom') {
    // A guard only chooses a union's branch. What may be written is behind it.
    replace(jsonSchema, jsonSchemaOf(def.out));
  } else if (def.type === 'default' || def.type === 'prefault') {
    // zod leaves out the default of anything that is transformed.
    jsonSchema.default = def.defaultValue;
  } else if (def.type === 'object') {
    jsonSchema.description ??= partOf(zodSchema, LISTS)?.summary;
  } else if (def.type === 'union' && jsonSchema.oneOf) {
    // With a kind left out, several branches may fit.
    const plugins = partOf(def.options[0], EXTENSIBLE) ? [PLUGIN_PART] : [];
    jsonSchema.anyOf = [...jsonSchema.oneOf, ...plugins];
    delete jsonSchema.oneOf;
  }
}

function convert(schema: z.core.$ZodType): JsonSchema {
  return z.toJSONSchema(schema, {
    // The draft that editors know best.
    target: 'draft-07',
    io: 'input',
    // Such as an array in memory, which no file can hold.
    unrepresentable: () => ({ not: {} }),
    override: amend,
  });
}

/** Of any part of a file. It refers to nothing but `ARRAY`. */
export function jsonSchemaOf(schema: z.core.$ZodType): JsonSchema {
  const { $schema, definitions, ...own } = convert(schema);
  return own;
}

export function propertyOf({ properties }: JsonSchema, key: string): JsonSchema {
  return typeof properties?.[key] === 'object' ? properties[key] : {};
}

/** `usual` names, for each key, the kinds that may be left out. */
function fileSchema(
  title: string,
  schema: z.ZodType,
  usual: Readonly<Record<string, string | readonly string[]>>,
): JsonSchema {
  const { $schema, definitions, ...array } = convert(ARRAY_FORMS[0]);
  const own = jsonSchemaOf(schema);
  const parts = Object.entries(usual).flatMap(([key, kinds]) =>
    (propertyOf(own, key).anyOf ?? []).filter((part) =>
      [kinds].flat().includes(String(propertyOf(part, 'kind').const)),
    ),
  );
  for (const part of parts) {
    part.required = part.required?.filter((name) => name !== 'kind');
  }
  return { $schema, title, ...own, definitions: { ...(definitions as object), array } };
}

export function jobJsonSchema(): JsonSchema {
  // `simulate` and `calibrate` take a job that has no observation yet.
  const written = jobSchema.partial({ observation: true });
  return fileSchema('A Posteriori job', written, { ...JOB_KINDS, solver: USUAL_SOLVERS });
}

export function recipeJsonSchema(): JsonSchema {
  return fileSchema('A Posteriori training recipe', recipeSchema, RECIPE_KINDS);
}
