import { countOf, sameShape } from '../../../numerics/tensor.ts';
import type { Length } from '../onnx/model.ts';
import type { Attributes } from '../onnx/nodes.ts';
import { integers } from '../onnx/values.ts';
import type { Graph, Operand } from './graph.ts';
import { broadcast, derive, isFixed, range, UNKNOWN } from './lengths.ts';

/** ONNX clamps a slice's ends, so this one means "as far as it goes". */
const FAR: number = 2 ** 40;

/**
 * An array in a graph under construction. Each method adds nodes and returns their result, with
 * NumPy's broadcasting and negative axes. A length in `shape` that is set at run time is a name,
 * which `reshape` and `expand` take like a number.
 */
export class Value<L extends Length = Length> {
  constructor(
    readonly graph: Graph,
    readonly name: string,
    readonly shape: readonly L[],
  ) {}

  get rank(): number {
    return this.shape.length;
  }

  /** Any ONNX operator whose result has this value's shape, such as `Tanh` or `Softmax`. */
  apply(operator: string, attributes: Attributes = {}, ...others: Operand[]): Value<L> {
    return this.graph.node(operator, [this, ...others], attributes, this.shape);
  }

  /** Any ONNX operator of two broadcast inputs, such as `Max`. */
  combine(operator: string, other: Value<L> | number): Value<L> {
    const shape = broadcast(this.shape, typeof other === 'number' ? [] : other.shape);
    return this.derived(operator, [other], {}, shape);
  }

  add(other: Value<L> | number): Value<L> {
    return other === 0 ? this : this.combine('Add', other);
  }

  sub(other: Value<L> | number): Value<L> {
    return other === 0 ? this : this.combine('Sub', other);
  }

  mul(other: Value<L> | number): Value<L> {
    return other === 1 ? this : this.combine('Mul', other);
  }

  div(other: Value<L> | number): Value<L> {
    return other === 1 ? this : this.combine('Div', other);
  }

  /** `minuend` minus this. */
  subFrom(minuend: number): Value<L> {
    return this.graph.node('Sub', [minuend, this], {}, this.shape);
  }

  /** 1 where the comparison holds, and 0 elsewhere. */
  is(
    comparison: 'Less' | 'LessOrEqual' | 'Equal' | 'GreaterOrEqual' | 'Greater',
    other: Value<L> | number,
  ): Value<L> {
    return this.combine(comparison, other).apply('Cast', { to: 1 });
  }

  square(): Value<L> {
    return this.mul(this);
  }

  sqrt(): Value<L> {
    return this.apply('Sqrt');
  }

  exp(): Value<L> {
    return this.apply('Exp');
  }

  log(): Value<L> {
    return this.apply('Log');
  }

  relu(): Value<L> {
    return this.apply('Relu');
  }

  silu(): Value<L> {
    return this.mul(this.apply('Sigmoid'));
  }

  /** Sums over `axes`, which stay with length 1. With no argument, gives a single number. */
  sum(axes?: readonly number[]): Value<L> {
    return this.reduce('ReduceSum', axes);
  }

  mean(axes?: readonly number[]): Value<L> {
    return this.reduce('ReduceMean', axes);
  }

  /** The matrix product over the last two axes of each. */
  matMul(other: Value<L>): Value<L> {
    const batch = broadcast(this.shape.slice(0, -2), other.shape.slice(0, -2));
    const shape = [...batch, this.shape[this.rank - 2], other.shape[other.rank - 1]];
    return this.derived('MatMul', [other], {}, shape);
  }

  /** One length may be -1, for whatever remains. */
  reshape(lengths: readonly (L | number)[]): Value<L> {
    const own: readonly Length[] = this.shape;
    if (!isFixed(own) || !isFixed(lengths)) {
      const shape = lengths.map((length) => (length === -1 ? UNKNOWN : length));
      return this.derived('Reshape', [this.graph.lengths(lengths)], {}, shape);
    }
    const shape = lengths.map((each) => (each === -1 ? countOf(own) / -countOf(lengths) : each));
    return sameShape(own, shape)
      ? this
      : this.derived('Reshape', [integers(shape)], { allowzero: 1 }, shape);
  }

  expand(lengths: readonly (L | number)[]): Value<L> {
    const shape = broadcast(this.shape, lengths);
    const isSame = shape.length === this.rank && shape.every((n, axis) => n === this.shape[axis]);
    return isSame ? this : this.derived('Expand', [this.graph.lengths(lengths)], {}, shape);
  }

  /** Puts the axes in the given order. */
  transpose(order: readonly number[]): Value<L> {
    const shape = order.map((axis) => this.shape[axis]);
    const isSame = order.every((axis, place) => axis === place);
    return isSame ? this : this.derived('Transpose', [], { perm: order }, shape);
  }

  /** Exchanges two axes, by default the last two. */
  swap(first: number = -2, second: number = -1): Value<L> {
    const [a, b] = [this.axis(first), this.axis(second)];
    return this.transpose(range(0, this.rank).with(a, b).with(b, a));
  }

  flip(axes: readonly number[]): Value<L> {
    const long = axes.filter((axis) => this.shape.at(axis) !== 1);
    const each = (value: number): Operand => integers(long.map(() => value));
    return long.length === 0
      ? this
      : this.apply('Slice', {}, each(-1), each(-FAR), integers(long), each(-1));
  }

  /** Keeps `count` entries along an axis, from `start`, `step` apart. */
  slice(axis: number, start: number, count: number, step: number = 1): Value<L> {
    if (count === this.shape.at(axis)) {
      return this;
    }
    const bounds = [start, start + (count - 1) * step + 1, axis, step].map((n) => integers([n]));
    const shape: readonly Length[] = this.shape;
    return this.derived('Slice', bounds, {}, shape.with(axis, count));
  }

  /** Adds zeros around the last axes, one for each entry. A negative amount crops. */
  pad(before: readonly number[], after: readonly number[]): Value<L> {
    const none = new Array(this.rank - before.length).fill(0);
    const pads = [...none, ...before, ...none, ...after];
    const shape = this.shape.map((length, axis) => {
      const added = pads[axis] + pads[this.rank + axis];
      return added === 0 ? length : derive(length, (n) => n + added);
    });
    return pads.some(Boolean) ? this.derived('Pad', [integers(pads)], {}, shape) : this;
  }

  concat(axis: number, ...others: Value<L>[]): Value<L> {
    const lengths: readonly Length[] = [this, ...others].map(({ shape }) => shape[this.axis(axis)]);
    const total = isFixed(lengths) ? lengths.reduce((sum, length) => sum + length) : UNKNOWN;
    const shape: readonly Length[] = this.shape;
    return others.length === 0
      ? this
      : this.derived('Concat', others, { axis }, shape.with(axis, total));
  }

  /** Counts a negative axis from the end. */
  axis(axis: number): number {
    return axis < 0 ? axis + this.rank : axis;
  }

  private reduce(operator: string, axes: readonly number[] | undefined): Value<L> {
    if (!axes) {
      return this.derived(operator, [], { keepdims: 0 }, []);
    }
    const long = axes.map((axis) => this.axis(axis)).filter((axis) => this.shape[axis] !== 1);
    const shape = this.shape.map((length, axis) => (long.includes(axis) ? 1 : length));
    return long.length === 0 ? this : this.derived(operator, [integers(long)], {}, shape);
  }

  /** Fixed shapes give fixed shapes, which is what lets a `Value<number>` stay one. */
  private derived(
    operator: string,
    others: readonly Operand[],
    attributes: Attributes,
    shape: readonly Length[],
  ): Value<L> {
    return this.graph.node(operator, [this, ...others], attributes, shape as readonly L[]);
  }
}
