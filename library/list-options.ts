// Puts a JSON Schema into words.
import type { Json } from '../numerics/plain-data.ts';
import { ARRAY, type JsonSchema, propertyOf } from './json-schema.ts';

export interface ListedOption {
  readonly description: string;
  /** What it may be, in words. */
  readonly values: string;
  /** The words among those, such as `auto`, and the kinds of part that it may be. */
  readonly choices: readonly string[];
  readonly required: boolean;
  readonly default?: Json;
  /** The keys inside it, or inside each of its items. */
  readonly options?: ListedOptions;
  /** The same, where they depend on its `kind`. */
  readonly kinds?: Readonly<Record<string, ListedOptions>>;
}

export type ListedOptions = Readonly<Record<string, ListedOption>>;

/** Bounds beyond this only keep absurd input out, and are not worth reading. */
const LARGEST_SHOWN: number = 1e6;

function branchesOf(schema: JsonSchema): JsonSchema[] {
  if (Array.isArray(schema.type)) {
    return schema.type.map((type) => ({ type }));
  }
  return (schema.anyOf ?? schema.allOf)?.flatMap(branchesOf) ?? [schema];
}

function itemsOf({ items = [] }: JsonSchema): JsonSchema[] {
  return [items].flat().filter((item) => typeof item === 'object');
}

function kindOf(schema: JsonSchema): string[] {
  return wordsOf(propertyOf(schema, 'kind'));
}

function wordsOf(schema: JsonSchema): string[] {
  return [schema.const, ...(schema.enum ?? [])].filter((word) => word !== undefined).map(String);
}

function boundsOf({ minimum, maximum, exclusiveMinimum, exclusiveMaximum }: JsonSchema): string {
  const shown = (sign: string, bound: unknown): string[] =>
    typeof bound === 'number' && Math.abs(bound) < LARGEST_SHOWN ? [` ${sign} ${bound}`] : [];
  return [
    ...shown('>', exclusiveMinimum),
    ...shown('≥', minimum),
    ...shown('<', exclusiveMaximum),
    ...shown('≤', maximum),
  ].join(',');
}

function phrasesOf(schema: JsonSchema): string[] {
  const words = wordsOf(schema);
  if (words.length > 0) {
    return words;
  }
  switch (schema.type) {
    case 'number':
    case 'integer':
      return [`${schema.type}${boundsOf(schema)}`];
    case 'boolean':
      return ['true', 'false'];
    case 'string':
      return ['text'];
    case 'array': {
      const items = itemsOf(schema).map(valuesOf).join('; ');
      return [Array.isArray(schema.items) ? `[${items}]` : `[${items}; …]`];
    }
    case 'object':
      return [schema.properties?.kind ? '{ kind, … }' : '{ … }'];
    default:
      return schema.$ref === ARRAY ? ['file', 'numbers'] : [];
  }
}

function valuesOf(schema: JsonSchema): string {
  return [...new Set(branchesOf(schema).flatMap(phrasesOf))].join(' | ');
}

/** All that a value, or an item of it, may be. */
function formsOf(schema: JsonSchema): JsonSchema[] {
  return branchesOf(schema).flatMap((branch) => [branch, ...itemsOf(branch).flatMap(formsOf)]);
}

function describeOption(schema: JsonSchema, required: boolean): ListedOption {
  const forms = formsOf(schema);
  const objects = forms.filter(({ type }) => type === 'object');
  const plain = objects.filter(({ properties }) => !properties?.kind).map(optionsOf);
  // A form that has a description of its own is a part, which is listed in its own right.
  const kinds = objects
    .filter((form) => form === schema || !form.description)
    .flatMap((form) => kindOf(form).map((kind) => [kind, optionsOf(form)]));
  return {
    description: schema.description ?? '',
    values: valuesOf(schema),
    choices: [...new Set(forms.flatMap((form) => [...wordsOf(form), ...kindOf(form)]))],
    required,
    default: schema.default as Json | undefined,
    ...(plain.length > 0 && { options: Object.assign({}, ...plain) }),
    ...(kinds.length > 0 && { kinds: Object.fromEntries(kinds) }),
  };
}

/** An object's keys, apart from its `kind`. Where the user names the keys, they are shown as NAME. */
export function optionsOf(schema: JsonSchema): ListedOptions {
  const { properties, additionalProperties, required = [] } = schema;
  const entries = Object.entries({ ...properties, NAME: additionalProperties });
  return Object.fromEntries(
    entries.flatMap(([name, option]) =>
      name !== 'kind' && typeof option === 'object' && Object.keys(option).length > 0
        ? [[name, describeOption(option, required.includes(name))]]
        : [],
    ),
  );
}
