import type { Model } from '../../models/model.ts';
import type { Arena, Vector } from '../../numerics/arena.ts';
import { sizeOf } from '../../numerics/space.ts';

/** Gives the part of x that is reported. Its result lasts until its next call. */
export function cropper({ operator: { window } }: Model, arena: Arena): (x: Vector) => Vector {
  if (!window) {
    return (x) => x;
  }
  const cropped = arena.vector(sizeOf(window.space));
  return (x) => {
    window.crop(x, cropped);
    return cropped;
  };
}
