// What the objectives share whose whole loss is one graph.
import { definitionOf } from '../../../models/definition.ts';
import type { ArchitectureDefinition } from '../../../models/networks/architectures/architecture.ts';
import { architectures } from '../../../models/networks/architectures/list.ts';
import { Gradient } from '../../../models/networks/gradients/gradient.ts';
import { type OnnxModel, weightsOf, withWeights } from '../../../models/networks/onnx/model.ts';
import { countOf, type Tensor } from '../../../numerics/tensor.ts';
import type { MicroBatch, NamedTensors, Networks, Objective, Phase, Setting } from './objective.ts';

export interface GraphLoss {
  readonly name: string;
  /** Its output `loss` is summed over the examples. All its stored arrays are trained. */
  readonly loss: OnnxModel;
  feeds(batch: MicroBatch): NamedTensors;
  /** The results, by stem. Each gets the trained arrays that have the names of its own. */
  readonly files: Networks;
}

export function architectureOf({ network }: Pick<Setting, 'network'>): ArchitectureDefinition {
  return definitionOf<ArchitectureDefinition>(architectures, network);
}

/** Standard normal numbers of `shape` for each example, from its own stream. */
export function noiseFor({ streams, arena }: MicroBatch, shape: readonly number[]): Tensor {
  const size = countOf(shape);
  const data = arena.vector(streams.length * size);
  for (const [example, random] of streams.entries()) {
    random.normals(data.subarray(example * size, (example + 1) * size));
  }
  return { shape: [streams.length, ...shape], data };
}

export function graphObjective(
  { name, loss, feeds, files }: GraphLoss,
  setting: Setting,
): Objective {
  const by = [...weightsOf(loss).keys()];
  const backward = new Gradient(loss, {
    by,
    loss: 'loss',
    field: 'network',
    device: setting.device,
  });
  const gradient: Phase['gradient'] = (batch, { [name]: weights }) => {
    const { outputs, gradients } = backward.run({ ...feeds(batch), ...weights });
    return { loss: outputs.loss.data[0], gradients };
  };
  return {
    networks: { [name]: loss },
    phases: [{ name, network: name, gradient }],
    // Validation is rare, so its unused gradients cost less than compiling a second graph would.
    validate: (batch, weights) => gradient(batch, weights).loss,
    publish(trained): Networks {
      const weights = weightsOf(trained[name]);
      const filled = Object.entries(files).map(([stem, file]) => [
        stem,
        withWeights(file, weights),
      ]);
      return Object.fromEntries(filled);
    },
  };
}
