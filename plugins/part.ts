// What all of a plug-in's parts share: their options, and the layout of the arrays that they see.
import { z } from 'zod';
import type { Definition, OptionsSchema } from '../models/definition.ts';
import { ArrayOption, arrayOption } from '../models/options.ts';
import type { Vector } from '../numerics/arena.ts';
import { fromPlanar, type Space, sizeOf, toPlanar } from '../numerics/space.ts';
import type { PluginOption, PluginPart, PluginValues } from './contract.ts';

/** A prefix and a dot, which no built-in kind has. */
export const PLUGIN_KIND: RegExp = /^[\w-]+\.[\w.-]+$/;

const TYPES: Readonly<Record<PluginOption['type'], z.ZodType>> = {
  number: z.number(),
  boolean: z.boolean(),
  text: z.string(),
  array: arrayOption,
};

/** `code` is the hash of the plug-in's file. As a key of the job, it keeps two versions from mixing. */
export function definitionFor(
  { kind, summary = 'From a plug-in', options = {} }: PluginPart,
  code: string,
  shared: z.ZodRawShape = {},
): Definition<OptionsSchema> {
  const own = Object.entries(options).map(([name, option]) => {
    const schema = TYPES[option.type];
    const filled = option.default === undefined ? schema : schema.prefault(option.default);
    return [name, filled.describe(option.description ?? '')];
  });
  const error =
    'is that of another version of the plug-in. Load the same file everywhere, or remove this key.';
  const schema = z.strictObject({
    kind: z.literal(kind),
    ...Object.fromEntries(own),
    ...shared,
    code: z.literal(code, { error }).default(code).describe("the hash of the plug-in's file"),
  });
  return { summary, options: schema as OptionsSchema };
}

export function valuesOf(options: object): PluginValues {
  return Object.fromEntries(
    Object.entries(options).map(([name, value]) => [
      name,
      value instanceof ArrayOption ? value.tensor : value,
    ]),
  );
}

/** The kernels keep channels apart, and users see colour on the last axis. */
export function asUsers(planar: Vector, space: Space): Float32Array {
  return space.channels === 1 ? planar : fromPlanar(planar, space).data;
}

/** Has a user's function fill `out`, which it first sees as zeros. */
export function fillByUser(out: Vector, space: Space, fill: (zeros: Float32Array) => void): void {
  if (space.channels === 1) {
    fill(out.fill(0));
    return;
  }
  const values = new Float32Array(sizeOf(space));
  fill(values);
  toPlanar(values, space, out);
}
