import type { Arena, Vector } from '../../../numerics/arena.ts';
import { lazy } from '../../../numerics/lazy.ts';
import { sizeOf } from '../../../numerics/space.ts';
import { flatPatchNoise } from '../noise-level/flat-patches.ts';
import { isLinear, measuredEntries, noAdjoint, type Operator, pullBack } from '../operator.ts';

/** `middle` is where `forward` leaves first(x). */
function derivativeOf(
  first: Operator,
  second: Operator,
  middle: Vector,
  clearInner: Operator['clearUnobserved'],
  arena: Arena,
): Pick<Operator, 'adjoint' | 'normal' | 'vjp' | 'isForwardOnly'> {
  const forwardOnly = [first, second].find((part) => part.isForwardOnly);
  if (forwardOnly) {
    return { isForwardOnly: true, adjoint: forwardOnly.adjoint, normal: forwardOnly.normal };
  }
  const pulled = arena.vector(middle.length);
  if (isLinear(first) && isLinear(second)) {
    return {
      adjoint(y, out): void {
        second.adjoint(y, pulled);
        first.adjoint(pulled, out);
      },
      normal(x, out): void {
        first.forward(x, middle);
        second.normal(middle, pulled);
        first.adjoint(pulled, out);
      },
    };
  }
  return {
    adjoint: noAdjoint,
    normal: noAdjoint,
    vjp(x, cotangent, out, followsForward): void {
      if (second.vjp && !followsForward) {
        first.forward(x, middle);
      }
      pullBack(second, middle, cotangent, pulled, followsForward);
      clearInner?.(pulled);
      pullBack(first, x, pulled, out, followsForward || second.vjp !== undefined);
    },
  };
}

/** x ↦ second(first(x)) */
export function inSeries(first: Operator, second: Operator, arena: Arena): Operator {
  const { range } = second;
  const middle = arena.vector(sizeOf(first.range));
  // An entry that `first` leaves out stays unmeasured for as long as entries are not mixed.
  const clearInner = second.isEntrywise ? first.clearUnobserved?.bind(first) : undefined;
  function clear(y: Vector): void {
    clearInner?.(y);
    second.clearUnobserved?.(y);
  }
  const clearUnobserved = clearInner || second.clearUnobserved ? clear : undefined;
  const isEntrywise = first.isEntrywise && second.isEntrywise;
  const spectrum = lazy(() => ({
    least: first.spectrum.least * second.spectrum.least,
    greatest: first.spectrum.greatest * second.spectrum.greatest,
  }));
  return {
    domain: first.domain,
    range,
    get spectrum(): Operator['spectrum'] {
      return spectrum();
    },
    forward(x, out): void {
      first.forward(x, middle);
      second.forward(middle, out);
      clearInner?.(out);
    },
    ...derivativeOf(first, second, middle, clearInner, arena),
    start(y, out): void {
      second.start(y, middle);
      first.start(middle, out);
    },
    isEntrywise,
    window: first.window,
    correction: second.correction,
    estimates: { ...first.estimates, ...second.estimates },
    stages: first.resolvent && second.resolvent ? [first, second] : undefined,
    clearUnobserved,
    estimateNoise(y): number | undefined {
      if (!second.isEntrywise) {
        return second.estimateNoise(y);
      }
      if (first.allowsGaps && isLinear(second)) {
        const measured = measuredEntries({ range, clearUnobserved });
        return first.estimateNoise(arena.copyOf(y.map((v, i) => (measured[i] ? v : Number.NaN))));
      }
      // A list of measurements need not be smooth, as a picture is.
      const isPicture = isEntrywise || (range.extent.length > 1 && !range.isComplex);
      return isPicture
        ? flatPatchNoise(y, range, measuredEntries({ range, clearUnobserved }))
        : undefined;
    },
  };
}
