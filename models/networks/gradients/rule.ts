import type { NodeProto } from 'onnx-buf';
import { countOf } from '../../../numerics/tensor.ts';
import type { Graph } from '../builder/graph.ts';
import { range } from '../builder/lengths.ts';
import type { Value } from '../builder/value.ts';
import { floats, integers } from '../onnx/values.ts';

/** A gradient graph is made for inputs of one size, so every length in it is a number. */
export type Fixed = Value<number>;

/** One node on the way back. Real arrays of any precision appear as float32. */
export interface Step {
  readonly graph: Graph;
  readonly node: NodeProto;
  /** An optional input that is left out is a hole. */
  readonly inputs: readonly Fixed[];
  readonly outputs: readonly Fixed[];
  /** The gradient with respect to each output, or undefined if nothing depends on it. */
  readonly cotangents: readonly (Fixed | undefined)[];
  /** The first input, the first output, and that output's cotangent. */
  readonly x: Fixed;
  readonly y: Fixed;
  readonly dy: Fixed;
  /** The numbers in an input that sets up the operator, such as its axes. Undefined if none. */
  setting(input: number): number[] | undefined;
  /** How many channels the runtime's fast convolution takes at once, if that input needs it. */
  blockFor(input: number): number | undefined;
  /** Refuses a form of the operator that the rule does not cover. */
  refuse(form: string): never;
}

/**
 * Gives the gradient with respect to each input, in its shape or one that it broadcasts to. A rule
 * writes them all, and those that nobody wants are pruned.
 */
export type Rule = (step: Step) => (Fixed | undefined)[];

export type Rules = Readonly<Record<string, Rule>>;

export function zeros(graph: Graph, shape: readonly number[]): Fixed {
  return graph.node('ConstantOfShape', [integers(shape)], { value: floats([0]) }, shape);
}

/** The adjoint of broadcasting. */
export function sumTo(gradient: Fixed, shape: readonly number[]): Fixed {
  const extra = gradient.rank - shape.length;
  const axes = range(0, gradient.rank).filter((axis) => (shape[axis - extra] ?? 1) === 1);
  return sumOver(gradient, axes).reshape(shape);
}

/** A sum in two stages, inner axes first: the runtime is fast only over adjacent axes. */
function sumOver(value: Fixed, axes: readonly number[]): Fixed {
  const kept = value.shape.findLastIndex((length, axis) => length > 1 && !axes.includes(axis));
  return value.sum(axes.filter((axis) => axis > kept)).sum(axes.filter((axis) => axis < kept));
}

/** Adds zeros at both ends of one axis. */
export function padAlong(value: Fixed, axis: number, before: number, after: number): Fixed {
  const rest = new Array(value.rank - axis - 1).fill(0);
  return value.pad([before, ...rest], [after, ...rest]);
}

/** Multiplies every line along an axis by a matrix, which has a column for each of its entries. */
export function multiplyAlong(value: Fixed, axis: number, matrix: Fixed): Fixed {
  const { shape } = value;
  const inner = countOf(shape.slice(axis + 1));
  const product =
    inner === 1
      ? value.reshape([-1, shape[axis]]).matMul(matrix.swap())
      : matrix.matMul(value.reshape([-1, shape[axis], inner]));
  return product.reshape(shape.with(axis, matrix.shape[0]));
}

/** The order of axes that undoes a transposition. */
export function inverseOf(order: readonly number[]): number[] {
  return order.map((_, axis) => order.indexOf(axis));
}
