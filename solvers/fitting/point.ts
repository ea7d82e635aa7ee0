// What the solvers here share.
import { z } from 'zod';
import type { Model, ModelOptions } from '../../models/model.ts';
import { Arena } from '../../numerics/arena.ts';
import type { DrawContext, Drawer } from '../draws/family.ts';

/** A `check` that builds the drawer once, since that is where the options meet the model. */
export function checkBy<Options>(
  create: (options: Options, context: DrawContext) => Drawer,
): (options: Options, model: Model, spec?: ModelOptions) => void {
  return (options, model, spec) => {
    Arena.scoped((arena) => create(options, { model, count: 1, arena, spec }));
  };
}

export type Switch<Shape extends z.ZodRawShape> = z.ZodType<
  false | z.output<z.ZodObject<Shape>>,
  boolean | z.input<z.ZodObject<Shape>>
>;

/** A part that is off, or on with its usual settings, or on with some of them given. */
export function switchOf<Shape extends z.ZodRawShape>(shape: Shape): Switch<Shape> {
  const settings = z.strictObject(shape);
  return z
    .union([z.boolean(), settings], {
      error: `expected true, false, or some of: ${Object.keys(shape).join(', ')}`,
    })
    .transform((given) => (given === true ? settings.parse({}) : given));
}
