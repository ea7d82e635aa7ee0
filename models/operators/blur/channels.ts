import type { Arena, Vector } from '../../../numerics/arena.ts';
import type { CirculantGram } from '../../../numerics/convolution/circulant.ts';
import type { Filter, Plan } from '../../../numerics/convolution/plan.ts';
import { lazy } from '../../../numerics/lazy.ts';
import type { Resolvent } from '../operator.ts';

/** Applies a filter of one plane to every channel. */
export function eachChannel(channels: number, filter: Filter): Filter {
  if (channels === 1) {
    return filter;
  }
  // Views are kept, so that a sampler's loop over the same few vectors makes no garbage.
  const views = new WeakMap<Vector, Vector[]>();
  function planesOf(whole: Vector): Vector[] {
    let planes = views.get(whole);
    if (!planes) {
      const area = whole.length / channels;
      planes = Array.from({ length: channels }, (_, c) => whole.subarray(c * area, (c + 1) * area));
      views.set(whole, planes);
    }
    return planes;
  }
  return (x, out): void => {
    for (let channel = 0; channel < channels; channel++) {
      filter(planesOf(x)[channel], planesOf(out)[channel]);
    }
  };
}

/** The same for a plan, which is built when it is first used. */
export function lazyFilter(plan: Plan, channels: number, arena: Arena): Filter {
  const filter = lazy(() => eachChannel(channels, plan.build(arena)));
  return (x, out) => filter()(x, out);
}

export function resolventOf(gram: () => CirculantGram, channels: number): Resolvent {
  let current = 0;
  const solve = eachChannel(channels, (b, out) => gram().solve(current, b, out));
  return {
    solve(shift, b, out): void {
      current = shift;
      solve(b, out);
    },
    diagonal(shift, out): void {
      out.fill(gram().inverseDiagonal(shift));
    },
  };
}
