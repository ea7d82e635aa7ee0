// The maps of operators/entrywise.ts, over all the entries of a batch at once.
import type { Arena, Vector } from '../../numerics/arena.ts';
import { copy, multiply, scale } from '../../numerics/vector.ts';
import { kindOf, type PartOptions } from '../definition.ts';
import { operatorOf } from '../model.ts';
import type { Range } from '../networks/denoiser/units.ts';
import { attenuation, clip, square } from '../operators/entrywise.ts';
import { pullBack } from '../operators/operator.ts';

export interface Response {
  /** out = f(u) */
  value(u: Vector, out: Vector): void;
  /** v ← f′(u) ⊙ v */
  timesSlope(u: Vector, value: Vector, v: Vector): void;
}

/** They treat all entries alike, so a batch is to them one long signal. */
const UNIFORM: readonly string[] = [square, clip, attenuation].map(kindOf);

/** For `length` entries in all. Undefined if the part is no such map. */
export function responseOf(
  part: PartOptions,
  length: number,
  arena: Arena,
  range?: Range,
): Response | undefined {
  if (!UNIFORM.includes(part.kind)) {
    return undefined;
  }
  const given = { picture: { extent: [length], channels: 1 } };
  const operator = operatorOf(part).create(part, { given, range, arena });
  const product = arena.vector(length);
  return {
    value: (u, out) => operator.forward(u, out),
    timesSlope(u, value, v): void {
      // An attenuation's slope is minus its value, which saves a second exponential.
      if (part.kind === kindOf(attenuation)) {
        multiply(v, v, value);
        scale(v, -1, v);
      } else {
        pullBack(operator, u, v, product);
        copy(v, product);
      }
    },
  };
}
