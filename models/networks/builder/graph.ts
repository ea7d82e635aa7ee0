import type { NodeProto, TensorProto } from 'onnx-buf';
import { Arena } from '../../../numerics/arena.ts';
import { RandomStream } from '../../../numerics/random.ts';
import { countOf, sameShape } from '../../../numerics/tensor.ts';
import { declarePort, type Length, type OnnxModel, type Port } from '../onnx/model.ts';
import { type Attributes, makeNode, namesReadBy, nodesBehind } from '../onnx/nodes.ts';
import { protobuf } from '../onnx/protobuf.ts';
import { IR_VERSION, OPSET } from '../onnx/upgrade.ts';
import { type ElementType, floats, integers, type Literal, storeLiteral } from '../onnx/values.ts';
import { isFixed, UNKNOWN } from './lengths.ts';
import { Value } from './value.ts';

/** A node's input. A number is a float32 constant, and undefined skips an optional input. */
export type Operand = Value | Literal | number | undefined;

/** A parameter starts as normal numbers. Both settings default to 0. */
export interface Start {
  readonly mean?: number;
  readonly std?: number;
}

export interface GraphOptions {
  readonly seed?: number;
  /** Begins every generated name, to keep them apart from another graph's. */
  readonly prefix?: string;
}

/**
 * Builds an ONNX model:
 *
 *     const graph = new Graph({ seed });
 *     const x = graph.input('x', ['batch', 1, 'rows', 'columns']);
 *     const features = conv(x, 'head', { channels: 32 }).relu();
 *     const model = graph.build({ y: x.add(conv(features, 'tail', { channels: 1 })) });
 *
 * Parameters are the model's only stored arrays, so `weightsOf` lists just those.
 */
export class Graph {
  readonly nodes: NodeProto[] = [];
  readonly stored: Map<string, TensorProto> = new Map();
  /** The version of each domain's operator set. */
  readonly opsets: Map<string, number> = new Map([['', OPSET]]);
  /** Each value's, by its name. */
  readonly shapes: Map<string, readonly Length[]> = new Map();
  private readonly inputs: Port[] = [];
  /** Where each named length can be read at run time. */
  private readonly sources = new Map<string, { name: string; axis: number }>();

  constructor(private readonly options: GraphOptions = {}) {}

  /** A length that is a name, such as `batch`, is set at run time. */
  input(name: string, shape: readonly Length[], type: ElementType = 'float32'): Value {
    this.inputs.push({ name, type, shape });
    return this.value(name, shape);
  }

  /**
   * A trainable array. Its first values depend on the seed and its name alone, and a second call
   * with the same name shares it.
   */
  parameter(name: string, shape: readonly number[], start: Start = {}): Value {
    const stored = this.stored.get(name) ?? storeLiteral(name, this.draw(name, shape, start));
    if (!sameShape(stored.dims.map(Number), shape)) {
      throw new RangeError(`Parameter ${name} is used as [${stored.dims}] and as [${shape}].`);
    }
    this.stored.set(name, stored);
    return this.value(name, shape);
  }

  constant(literal: Literal | number): Value<number> {
    const value = typeof literal === 'number' ? floats([literal], []) : literal;
    return this.node('Constant', [], { value }, value.shape);
  }

  /** Any ONNX operator with one output, whose shape the caller states. */
  node<L extends Length>(
    operator: string,
    operands: readonly Operand[],
    attributes: Attributes,
    shape: readonly L[],
  ): Value<L> {
    const input = operands.map((operand) => {
      if (operand === undefined) {
        return '';
      }
      return (operand instanceof Value ? operand : this.constant(operand)).name;
    });
    const name = this.freshName();
    const node = makeNode(
      operator,
      input.slice(0, input.findLastIndex(Boolean) + 1),
      [name],
      attributes,
    );
    this.nodes.push(node);
    this.opsets.set(node.domain, this.opsets.get(node.domain) ?? 1);
    return this.value(name, shape);
  }

  /** A name that stays unused until another node is added. */
  freshName(): string {
    return `${this.options.prefix ?? '#'}${this.nodes.length}`;
  }

  /** Wraps an array that the graph already computes. */
  value<L extends Length>(name: string, lengths: readonly L[]): Value<L> {
    const shape = lengths.map((length, axis) => {
      const named = length === UNKNOWN ? (`${name}:${axis}` as L) : length;
      if (typeof named === 'string' && !this.sources.has(named)) {
        this.sources.set(named, { name, axis });
      }
      return named;
    });
    this.shapes.set(name, shape);
    return new Value(this, name, shape);
  }

  /** A shape as an array of integers, with its named lengths read at run time. */
  lengths(shape: readonly Length[]): Value<number> {
    if (isFixed(shape)) {
      return this.constant(integers(shape));
    }
    const [first, ...others] = shape.map((length) => {
      if (typeof length === 'number') {
        return this.constant(integers([length]));
      }
      const source = this.sources.get(length);
      if (!source) {
        throw new RangeError(`No value has a length named ${length}.`);
      }
      const { name, axis } = source;
      return this.node('Shape', [new Value(this, name, [])], { start: axis, end: axis + 1 }, [1]);
    });
    return first.concat(0, ...others);
  }

  /** The model that computes these float32 outputs, without whatever they do not need. */
  build(outputs: Readonly<Record<string, Value>>): OnnxModel {
    const { create, GraphProtoSchema, ModelProtoSchema } = protobuf();
    const results = Object.entries(outputs);
    const ends = results.map(([name, value]) => makeNode('Identity', [value.name], [name]));
    const node = nodesBehind([...this.nodes, ...ends], Object.keys(outputs));
    const used = new Set(node.flatMap(namesReadBy));
    const graph = create(GraphProtoSchema, {
      name: 'network',
      node,
      initializer: [...this.stored.values()].filter(({ name }) => used.has(name)),
      input: this.inputs.map(declarePort),
      output: results.map(([name, { shape }]) => declarePort({ name, type: 'float32', shape })),
    });
    const opsetImport = [...this.opsets].map(([domain, n]) => ({ domain, version: BigInt(n) }));
    const header = { irVersion: IR_VERSION, producerName: 'posteriori', opsetImport };
    return Object.assign(create(ModelProtoSchema, header), { graph });
  }

  private draw(name: string, shape: readonly number[], { mean = 0, std = 0 }: Start): Literal {
    return Arena.scoped((arena) => {
      const key = { seed: this.options.seed ?? 0, purpose: `parameter ${name}`, shard: 0 };
      const normals = arena.vector(countOf(shape));
      new RandomStream(key, arena).normals(normals);
      return { shape, data: normals.map((normal) => mean + std * normal) };
    });
  }
}
