import { z } from 'zod';

/** The options of a part, as parsed: its `kind` and whatever its schema adds. */
export interface PartOptions {
  readonly kind: string;
}

export type OptionsSchema = z.ZodObject<{ kind: z.ZodLiteral<string> }>;

/** One kind of operator, noise model, prior or solver, as its folder's list holds it. */
export interface Definition<Schema extends OptionsSchema> {
  /** One line for `list`. */
  readonly summary: string;
  /** A strict object whose `kind` is a literal, and whose every other key is described. */
  readonly options: Schema;
}

export function kindOf(definition: Definition<OptionsSchema>): string {
  return definition.options.shape.kind.value;
}

/** The lists to which plug-ins have added, with their additions. */
const extended: WeakMap<object, readonly Definition<OptionsSchema>[]> = new WeakMap();

export function entriesOf<Entry extends Definition<OptionsSchema>>(
  list: readonly Entry[],
): readonly Entry[] {
  return (extended.get(list) ?? list) as readonly Entry[];
}

export function extend(
  list: readonly Definition<OptionsSchema>[],
  entry: Definition<OptionsSchema>,
): void {
  extended.set(list, [...entriesOf(list), entry]);
}

/** The schema that accepts any one of a list's kinds, those that are added later included. */
export function schemaOf<Entry extends Definition<OptionsSchema>>(
  list: readonly Entry[],
): z.ZodType<z.output<Entry['options']>, z.input<Entry['options']>> {
  const unions = new WeakMap<object, z.ZodType>();
  function current(): z.ZodType {
    const entries = entriesOf(list);
    const [first, ...rest] = entries.map((entry) => entry.options);
    const union = unions.get(entries) ?? z.discriminatedUnion('kind', [first, ...rest]);
    unions.set(entries, union);
    return union;
  }
  const schema = z.lazy(current);
  // A lazy schema would otherwise keep its first answer.
  Object.defineProperty(schema._zod, 'innerType', { get: current });
  return schema as z.ZodType<z.output<Entry['options']>, z.input<Entry['options']>>;
}

/** The definition that parsed `options`. */
export function definitionOf<Entry extends Definition<OptionsSchema>>(
  list: readonly Entry[],
  options: PartOptions,
): Entry {
  const entry = entriesOf(list).find((candidate) => kindOf(candidate) === options.kind);
  if (!entry) {
    throw new Error(`No definition has the kind ${options.kind}.`);
  }
  return entry;
}
