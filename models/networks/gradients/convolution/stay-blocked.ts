// Each blocked convolution is written from the plain layout and back to it. What lies between two of
// them mostly treats each entry alone, so it can run on the blocks, and the changes of layout go.
import type { NodeProto } from 'onnx-buf';
import type { Length } from '../../onnx/model.ts';
import { makeNode, operatorOf } from '../../onnx/nodes.ts';
import { amended } from '../../onnx/protobuf.ts';
import { BLOCKED } from './blocked.ts';

const [TO_BLOCKS, TO_PLAIN] = [`${BLOCKED}.ReorderInput`, `${BLOCKED}.ReorderOutput`];

const ENTRYWISE: ReadonlySet<string> = new Set(
  'Identity Add Sub Mul Div Neg Relu LeakyRelu Sigmoid HardSigmoid Tanh'.split(' '),
);

/** `nodes` are in order of execution. Every old name is still given, for pruning to drop. */
export function stayBlocked(
  nodes: readonly NodeProto[],
  shapes: ReadonlyMap<string, readonly Length[]>,
  block: number,
): NodeProto[] {
  /** The name of a value in blocks, by its plain name. */
  const twins = new Map<string, string>();
  const isSingle = (name: string): boolean => shapes.get(name)?.every((n) => n === 1) ?? false;

  function onBlocks(node: NodeProto, channels: number): NodeProto[] {
    const [output] = node.output;
    const twin = `${output}#blocked`;
    const reorders: NodeProto[] = [];
    const input = node.input.map((name, index) => {
      if (twins.has(name) || isSingle(name)) {
        return twins.get(name) ?? name;
      }
      reorders.push(makeNode(TO_BLOCKS, [name], [`${twin}${index}`]));
      return `${twin}${index}`;
    });
    twins.set(output, twin);
    const back = makeNode(TO_PLAIN, [twin], [output], { channels });
    return [...reorders, amended(node, { input, output: [twin] }), back];
  }

  return nodes.flatMap((node) => {
    const operator = operatorOf(node);
    const twin = twins.get(node.input[0]);
    if (operator === TO_BLOCKS && twin) {
      return makeNode('Identity', [twin], node.output);
    }
    const shape = shapes.get(node.output[0]) ?? [];
    const channels = Number(shape[1]);
    if (operator === TO_PLAIN && channels % block === 0) {
      twins.set(node.output[0], node.input[0]);
    }
    const fits = (name: string): boolean => isSingle(name) || `${shapes.get(name)}` === `${shape}`;
    const canStay = node.input.some((name) => twins.has(name)) && node.input.every(fits);
    return ENTRYWISE.has(operator) && canStay ? onBlocks(node, channels) : node;
  });
}
