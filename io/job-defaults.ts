// The defaults that a job was given. Stored with its work, they outlast a release that changes them.
import { InputOption } from '../models/options.ts';
import { InputError } from '../numerics/failure.ts';
import type { Json } from '../numerics/plain-data.ts';
import { specToJson } from '../schedulers/job/packed.ts';
import { isMapping } from '../schedulers/job/parse.ts';
import { withValue } from './job-file.ts';

/** By dotted path, as `--set` takes them. */
export type Defaults = { readonly [path: string]: Json };

function isContainer(value: unknown): value is Record<string, unknown> {
  return isMapping(value) ? !(value instanceof InputOption) : Array.isArray(value);
}

function filledIn(parsed: unknown, given: unknown, path: readonly string[]): [string, unknown][] {
  if (isContainer(parsed) && (given === undefined ? isMapping(parsed) : isContainer(given))) {
    return Object.entries(parsed).flatMap(([key, value]) =>
      filledIn(value, Object(given)[key], [...path, key]),
    );
  }
  return given === undefined && parsed !== undefined ? [[path.join('.'), parsed]] : [];
}

function leavesOut(given: unknown, [key, ...rest]: readonly string[]): boolean {
  return (
    given === undefined || (key !== undefined && isContainer(given) && leavesOut(given[key], rest))
  );
}

function withDefaults(given: unknown, defaults: Defaults): unknown {
  return Object.entries(defaults).reduce((job, [field, value]) => {
    const path = field.split('.');
    return leavesOut(job, path) ? withValue(job, path, value) : job;
  }, given);
}

/**
 * Parses a job or a recipe, and says which defaults it got. The `earlier` ones come before today's,
 * unless they do not fit: it is then another job than theirs.
 */
export function parseWithDefaults<Spec>(
  parse: (given: unknown) => Spec,
  given: unknown,
  earlier: Defaults = {},
): { spec: Spec; defaults: Defaults } {
  let spec: Spec;
  try {
    spec = parse(withDefaults(given, earlier));
  } catch (error) {
    if (!(error instanceof InputError)) {
      throw error;
    }
    spec = parse(given);
  }
  const filled = Object.fromEntries(filledIn(spec, given, []));
  return { spec, defaults: specToJson(filled, ({ source }) => source as Json) as Defaults };
}
