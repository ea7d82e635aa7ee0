import type { GraphProto, ModelProto, ValueInfoProto } from 'onnx-buf';
import { InputError } from '../../../numerics/failure.ts';
import type { Tensor } from '../../../numerics/tensor.ts';
import { amended, protobuf } from './protobuf.ts';
import { codeOf, type ElementType, elementTypeOf, readFloats, storeLiteral } from './values.ts';

/** A decoded ONNX file. Functions here return new models and leave their arguments alone. */
export type OnnxModel = ModelProto & { graph: GraphProto };

/** A fixed length, or the name of one that is set at run time (empty if the file gives none). */
export type Length = number | string;

/** An input or output of a graph, as the file declares it. */
export interface Port {
  readonly name: string;
  readonly type: ElementType;
  /** Undefined if not even the number of axes is declared. */
  readonly shape: readonly Length[] | undefined;
}

/** `field` is the job key that errors name. The model's weights are views of `bytes`. */
export function decodeModel(bytes: Uint8Array, field: string = 'model'): OnnxModel {
  const { fromBinary, ModelProtoSchema } = protobuf();
  const problem = 'is not an ONNX model, or is cut short. Export the network to ONNX again.';
  let model: ModelProto;
  try {
    model = fromBinary(ModelProtoSchema, bytes);
  } catch {
    throw new InputError(field, problem);
  }
  if (!model.graph?.output.length) {
    throw new InputError(field, problem);
  }
  return model as OnnxModel;
}

export function encodeModel(model: OnnxModel): Uint8Array {
  const { toBinary, ModelProtoSchema } = protobuf();
  return toBinary(ModelProtoSchema, model);
}

export function withGraph(model: OnnxModel, changes: Partial<GraphProto>): OnnxModel {
  return amended(model, { graph: amended(model.graph, { ...changes }) });
}

export function metadataOf(model: OnnxModel): Record<string, string> {
  return Object.fromEntries(model.metadataProps.map(({ key, value }) => [key, value]));
}

/** Adds entries to the metadata, in place of any with the same keys. */
export function withMetadata(model: OnnxModel, entries: Record<string, string>): OnnxModel {
  const { create, StringStringEntryProtoSchema } = protobuf();
  const metadataProps = Object.entries({ ...metadataOf(model), ...entries }).map(([key, value]) =>
    create(StringStringEntryProtoSchema, { key, value }),
  );
  return amended(model, { metadataProps });
}

export function isStandardDomain(domain: string): boolean {
  return domain === '' || domain === 'ai.onnx';
}

/** The version of the standard operator set that the model is written in. */
export function opsetOf(model: OnnxModel): number {
  return Number(model.opsetImport.find(({ domain }) => isStandardDomain(domain))?.version ?? 1);
}

function portOf({ name, type }: ValueInfoProto): Port {
  const tensor = type?.value.case === 'tensorType' ? type.value.value : undefined;
  const shape = tensor?.shape?.dim.map(({ value: length }): Length => {
    if (length.case === 'dimValue') {
      // Some exporters write 0 or -1 for a free length.
      return length.value > 0 ? Number(length.value) : '';
    }
    return length.value ?? '';
  });
  return { name, type: elementTypeOf(tensor?.elemType ?? 0), shape };
}

/** What a caller must feed. Old exporters list the weights as inputs too; those are left out. */
export function inputsOf({ graph }: OnnxModel): Port[] {
  const stored = new Set(graph.initializer.map(({ name }) => name));
  return graph.input.filter(({ name }) => !stored.has(name)).map(portOf);
}

export function outputsOf({ graph }: OnnxModel): Port[] {
  return graph.output.map(portOf);
}

/** With no type, the runtime infers it. */
export function declarePort({
  name,
  type,
  shape,
}: Pick<Port, 'name'> & Partial<Port>): ValueInfoProto {
  const { create, TensorShapeProto_DimensionSchema, ValueInfoProtoSchema } = protobuf();
  const dim = shape?.map((length) =>
    create(TensorShapeProto_DimensionSchema, {
      value:
        typeof length === 'number'
          ? { case: 'dimValue', value: BigInt(length) }
          : { case: 'dimParam', value: length },
    }),
  );
  return create(ValueInfoProtoSchema, {
    name,
    type: type && {
      value: { case: 'tensorType', value: { elemType: codeOf(type), shape: dim && { dim } } },
    },
  });
}

/** Copies of the stored float32 arrays, by name, in the file's order. */
export function weightsOf({ graph }: OnnxModel): Map<string, Tensor> {
  const weights = new Map<string, Tensor>();
  for (const stored of graph.initializer) {
    const data = readFloats(stored);
    if (data) {
      weights.set(stored.name, { shape: stored.dims.map(Number), data });
    }
  }
  return weights;
}

/** Replaces the stored arrays that `weights` names. */
export function withWeights(model: OnnxModel, weights: ReadonlyMap<string, Tensor>): OnnxModel {
  const initializer = model.graph.initializer.map((stored) => {
    const weight = weights.get(stored.name);
    return weight ? storeLiteral(stored.name, weight) : stored;
  });
  return withGraph(model, { initializer });
}

/** The same graph, which is fed its float32 arrays at each call. */
export function withWeightsAsInputs(model: OnnxModel): OnnxModel {
  const weights = weightsOf(model);
  const others = <Named extends { name: string }>(list: Named[]): Named[] =>
    list.filter(({ name }) => !weights.has(name));
  const ports = [...weights].map(([name, { shape }]) =>
    declarePort({ name, type: 'float32', shape }),
  );
  const { input, initializer } = model.graph;
  return withGraph(model, {
    input: [...others(input), ...ports],
    initializer: others(initializer),
  });
}
