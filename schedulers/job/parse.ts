import { closest, distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { InputError } from '../../numerics/failure.ts';

/** Of jobs, recipes and plans. */
export const JOB_VERSION: number = 1;

const DEEPEST: number = 16;
const NOUNS: Readonly<Record<string, string>> = {
  int: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  string: 'text',
  array: 'a list',
  object: 'keys and values, such as { kind: … }',
};

/** YAML reads `{kind:blur}` as one key. */
const UNSPACED: RegExp = /^[a-z]+:/i;
const SPACE_HINT: string = 'Put a space after each colon.';

export const NUMBER_HINT: string =
  'Write a number with a decimal point, no thousands and no quotes.';

/** Whether `value` is text that was probably meant as a number. */
export function looksLikeNumber(value: unknown): boolean {
  return typeof value === 'string' && /^[-+−]?\.?\d[\d.,_ ]*(e[-+]?\d+)?$/i.test(value);
}

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** A copy in which each of these parts, if it is given without a kind, has its usual one. */
export function withKinds(
  value: Record<string, unknown>,
  kinds: Readonly<Record<string, string>>,
): Record<string, unknown> {
  const filled = { ...value };
  for (const [part, kind] of Object.entries(kinds)) {
    const options = value[part];
    filled[part] = isMapping(options) ? { kind, ...options } : options;
  }
  return filled;
}

function shown(value: unknown): string {
  const text = typeof value === 'number' ? String(value) : String(JSON.stringify(value));
  return text.length > 60 ? `${text.slice(0, 60)}…` : text;
}

function choices(word: unknown, names: readonly unknown[]): string {
  const known = names.map(String);
  const typed = String(word).slice(0, 100);
  const nearest = closest(typed, known);
  const hint =
    distance(typed.toLowerCase(), nearest.toLowerCase()) <= 2 ? `Did you mean ${nearest}? ` : '';
  return `${hint}Use one of: ${known.join(', ')}.`;
}

/** Words for the issues that a schema does not word itself. */
function wordIssue(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case 'unrecognized_keys':
      if (UNSPACED.test(issue.keys[0])) {
        return `unknown key. ${SPACE_HINT}`;
      }
      if (/^[-\d:.]/.test(issue.keys[0])) {
        return 'unknown key. Inside { }, a comma ends a value: write 0.5 with a point, and a slice in quotes.';
      }
      return `unknown key. ${choices(issue.keys[0], Object.keys((issue.inst as z.ZodObject).shape))}`;
    case 'invalid_union': {
      if (!(issue.inst instanceof z.ZodDiscriminatedUnion)) {
        return undefined;
      }
      const kind = (issue.input as { kind?: unknown }).kind ?? undefined;
      if (
        kind === undefined &&
        Object.keys(Object(issue.input)).some((key) => UNSPACED.test(key))
      ) {
        return `is missing. ${SPACE_HINT}`;
      }
      const kinds = [...issue.inst._zod.propValues.kind];
      return `${kind === undefined ? 'is missing' : `${shown(kind)} is unknown`}. ${choices(kind, kinds)}`;
    }
    case 'invalid_value':
      return typeof issue.values[0] === 'number'
        ? `expected ${issue.values.join(' or ')}`
        : `${shown(issue.input)} is unknown. ${choices(issue.input, issue.values)}`;
    case 'invalid_type':
      return `expected ${NOUNS[issue.expected] ?? issue.expected}`;
    case 'too_small':
      return `expected ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}${unitOf(issue.origin)}`;
    case 'too_big':
      return `expected ${issue.inclusive ? 'at most' : 'less than'} ${issue.maximum}${unitOf(issue.origin)}`;
    default:
      return undefined;
  }
}

function unitOf(origin: string): string {
  return { array: ' item(s)', string: ' character(s)' }[origin] ?? '';
}

function strayKeys(issue: z.core.$ZodIssue): number {
  return issue.code === 'unrecognized_keys' ? issue.keys.length : 0;
}

/** A misspelt key comes first, since it often explains a missing one. */
function firstOf(issues: readonly z.core.$ZodIssue[]): z.core.$ZodIssue {
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
  // Of a union's branches, the user meant the one that got inside the value and knew most of its keys.
  const branches = issue.code === 'invalid_union' ? issue.errors.map(firstOf) : [];
  const [meant] = branches
    .filter((branch) => branch.path.length > 0 || strayKeys(branch) > 0)
    .sort((a, b) => strayKeys(a) - strayKeys(b));
  return meant ? { ...meant, path: [...issue.path, ...meant.path] } : issue;
}

function checkDepth(value: unknown, path: readonly string[]): void {
  if (path.length > DEEPEST) {
    throw new InputError(path[0], `is nested more than ${DEEPEST} deep. Put the values in a file.`);
  }
  if (typeof value === 'object' && value !== null && !ArrayBuffer.isView(value)) {
    for (const [key, child] of Object.entries(value)) {
      if (typeof child === 'object') {
        checkDepth(child, [...path, key]);
      }
    }
  }
}

/** Parses `value`, or throws one InputError that names the first wrong field. */
export function parseOptions<Output>(schema: z.ZodType<Output>, value: unknown): Output {
  checkDepth(value, []);
  const parsed = schema.safeParse(value, { error: wordIssue, reportInput: true });
  if (parsed.success) {
    return parsed.data;
  }
  const issue = firstOf(parsed.error.issues);
  const path = issue.code === 'unrecognized_keys' ? [...issue.path, issue.keys[0]] : issue.path;
  const field = path.map(String).join('.') || 'job';
  if (!issue.message.startsWith('expected')) {
    throw new InputError(field, issue.message);
  }
  const found = issue.input === undefined ? 'it is missing' : `got ${shown(issue.input)}`;
  const hint = looksLikeNumber(issue.input) ? ` ${NUMBER_HINT}` : '';
  throw new InputError(field, `${issue.message}, but ${found}.${hint}`);
}
