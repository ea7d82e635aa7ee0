import { z } from 'zod';

export type WrapperOption<Keys extends z.ZodObject> = z.ZodDefault<
  z.ZodType<z.output<Keys> | false, z.input<Keys> | boolean>
>;

/** An option that wraps its host: off, `true` for the usual settings, or keys such as `example`. */
export function wrapperOption<Keys extends z.ZodObject>(
  keys: Keys,
  summary: string,
  example: string,
): WrapperOption<Keys> {
  const filled = z.literal(true).transform(() => keys.parse({}));
  const either: z.ZodType = z.union([z.literal(false), filled, keys], {
    error: `expected true, false, or keys such as { ${example} }`,
  });
  const description = `${summary}: true, or { ${Object.keys(keys.shape).join(', ')} }`;
  return either.default(false).describe(description) as WrapperOption<Keys>;
}
