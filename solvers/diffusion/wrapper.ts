import { z } from 'zod';

export type WrapperOption<Keys extends z.ZodObject> = z.ZodPrefault<
  z.ZodType<z.output<Keys> | false, z.input<Keys> | boolean>
>;

/** A part that may be switched: off, `true` for the usual settings, or keys such as `example`. */
export function wrapperOption<Keys extends z.ZodObject>(
  keys: Keys,
  summary: string,
  example: string,
  isUsual: boolean = false,
): WrapperOption<Keys> {
  const filled = z.literal(true).transform(() => keys.parse({}));
  const either: z.ZodType = z.union([z.literal(false), filled, keys], {
    error: `expected true, false, or keys such as { ${example} }`,
  });
  return either.prefault(isUsual).describe(summary) as WrapperOption<Keys>;
}
