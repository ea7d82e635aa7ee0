import type { NodeProto } from 'onnx-buf';
import { InputError } from '../../../numerics/failure.ts';
import { countOf } from '../../../numerics/tensor.ts';
import { declarePort, inputsOf, type OnnxModel, withGraph } from '../onnx/model.ts';
import { makeNode, namesReadBy, nodesBehind, operatorOf } from '../onnx/nodes.ts';
import { amended, protobuf } from '../onnx/protobuf.ts';
import { upgradeModel } from '../onnx/upgrade.ts';
import type { Device } from '../session.ts';
import { channelBlock } from './convolution/blocked.ts';
import { stayBlocked } from './convolution/stay-blocked.ts';
import { dataInputsOf, downstream, pathBack, smoothInputsOf } from './paths.ts';
import { fastForward } from './rules/convolution.ts';
import { RULES } from './rules/list.ts';
import { noRuleError, Tape } from './tape.ts';
import { type Shapes, trace } from './trace.ts';

export interface GradientOptions {
  /** The inputs and the stored weights to differentiate by. Such weights become inputs. */
  readonly by: readonly string[];
  /** An output of one number, to differentiate. With none, outputs take cotangents. */
  readonly loss?: string;
  /** The outputs that take cotangents: by default, all. */
  readonly outputs?: readonly string[];
  /** Where the graph will run, which decides how convolutions are written. */
  readonly device?: Device;
  /** The job key that errors name. */
  readonly field?: string;
}

export function cotangentName(output: string): string {
  return `${output}.cotangent`;
}

export function gradientName(source: string): string {
  return `${source}.gradient`;
}

function endsOf({ graph }: OnnxModel, { loss, outputs }: GradientOptions): readonly string[] {
  return loss === undefined ? (outputs ?? graph.output.map(({ name }) => name)) : [loss];
}

function requireNames(names: readonly string[], among: { name: string }[], field: string): void {
  const known = new Set(among.map(({ name }) => name));
  const missing = names.find((name) => !known.has(name));
  if (missing !== undefined) {
    const choices = [...known].slice(0, 8).join(', ');
    throw new InputError(
      field,
      `has nothing named ${missing} to differentiate. It has ${choices}.`,
    );
  }
}

/** The model with its nodes upgraded and in order, and the path that gradients take through it. */
function plan(
  original: OnnxModel,
  options: GradientOptions,
): { model: OnnxModel; varying: Set<string>; path: NodeProto[] } {
  const { by, field = 'model' } = options;
  const upgraded = upgradeModel(original, field);
  const { node, input, initializer, output } = upgraded.graph;
  const ends = endsOf(upgraded, options);
  requireNames(by, [...input, ...initializer], field);
  requireNames(ends, output, field);
  const nodes = nodesBehind(
    node,
    output.map(({ name }) => name),
  );
  const varying = downstream(nodes, by, smoothInputsOf);
  const path = pathBack(nodes, varying, ends);
  const lacking = new Set(path.map(operatorOf).filter((operator) => !RULES.has(operator)));
  if (lacking.size > 0) {
    throw noRuleError(field, [...lacking].sort().join(', '));
  }
  return { model: withGraph(upgraded, { node: nodes, valueInfo: [] }), varying, path };
}

/** Refuses a model with an operator that has no rule. It needs no sizes, and runs nothing. */
export function requireRules(model: OnnxModel, options: GradientOptions): void {
  plan(model, options);
}

/**
 * Reverse-mode differentiation, for inputs of the given shapes. The new model has the old one's
 * inputs and outputs. It also takes `NAME.cotangent` for each differentiated output, unless that
 * is a loss, and gives `NAME.gradient` for each name in `by`. Both are float32.
 */
export function differentiate(
  original: OnnxModel,
  shapes: Shapes,
  options: GradientOptions,
): OnnxModel {
  const { by, loss, device = 'cpu', field = 'model' } = options;
  const { model, varying, path } = plan(original, options);
  const { node: nodes, initializer, output } = model.graph;
  const ends = endsOf(model, options);
  const ports = inputsOf(model);
  const names = new Set([
    ...by,
    ...ends,
    ...path.flatMap((node) => [...node.input, ...node.output]),
  ]);
  names.delete('');
  const traced = trace(model, [...names], shapes, field);
  const fed = downstream(nodes, [...by, ...ports.map(({ name }) => name)], dataInputsOf);
  const block = device === 'cpu' ? channelBlock() : undefined;
  const tape = new Tape({ traced, varying, fed, block, field });

  const inputs = ports.map((port) => declarePort({ ...port, shape: shapes[port.name] }));
  for (const { name } of initializer.filter((stored) => by.includes(stored.name))) {
    inputs.push(declarePort({ name, ...traced.get(name) }));
  }
  for (const end of ends) {
    const { shape } = tape.value(end);
    if (loss === undefined) {
      inputs.push(declarePort({ name: cotangentName(end), type: 'float32', shape }));
      tape.accumulate(end, tape.graph.value(cotangentName(end), shape));
    } else if (countOf(shape) === 1) {
      tape.accumulate(end, tape.graph.constant(1).reshape(shape));
    } else {
      throw new InputError(field, `its loss ${end} has shape [${shape}]. Reduce it to one number.`);
    }
  }
  const replacements = new Map<NodeProto, NodeProto>();
  for (const node of path) {
    tape.passBack(node, RULES.get(operatorOf(node)) ?? ((): never[] => []));
    const isSingle = traced.get(node.output[0])?.type === 'float32';
    const faster = operatorOf(node) === 'Conv' && isSingle && fastForward(tape.stepAt(node));
    if (faster) {
      replacements.set(node, makeNode('Identity', [faster.name], node.output));
    }
  }

  const results = by.map((name) =>
    makeNode('Identity', [tape.gradientOf(name).name], [gradientName(name)]),
  );
  const outputs = [
    ...output,
    ...by.map((name) => declarePort({ name: gradientName(name), type: 'float32' })),
  ];
  const all = [
    ...nodes.map((node) => replacements.get(node) ?? node),
    ...tape.graph.nodes,
    ...results,
  ];
  const wanted = outputs.map(({ name }) => name);
  const needed = nodesBehind(all, wanted);
  const node = block ? nodesBehind(stayBlocked(needed, tape.graph.shapes, block), wanted) : needed;
  const used = new Set([...node.flatMap(namesReadBy), ...wanted]);
  const kept = initializer.filter(({ name }) => used.has(name) && !by.includes(name));
  return withDomains(withGraph(model, { node, input: inputs, output: outputs, initializer: kept }));
}

/** Declares the runtime's own operator sets, where the backward pass has used them. */
function withDomains(model: OnnxModel): OnnxModel {
  const { create, OperatorSetIdProtoSchema } = protobuf();
  const declared = new Set(['', ...model.opsetImport.map(({ domain }) => domain)]);
  const added = [...new Set(model.graph.node.map(({ domain }) => domain))]
    .filter((domain) => !declared.has(domain))
    .map((domain) => create(OperatorSetIdProtoSchema, { domain, version: 1n }));
  return amended(model, { opsetImport: [...model.opsetImport, ...added] });
}
