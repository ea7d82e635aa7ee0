import type { Vector } from '../../../numerics/arena.ts';
import { InputError } from '../../../numerics/failure.ts';
import { describeExcess } from '../../../numerics/limits.ts';
import { type Space, shapeOf, sizeOf, spaceOf } from '../../../numerics/space.ts';
import { describeShape, type Tensor } from '../../../numerics/tensor.ts';
import { Gradient } from '../../networks/gradients/gradient.ts';
import { decodeModel } from '../../networks/onnx/model.ts';
import { Session } from '../../networks/session.ts';
import type { NetworkOption } from '../../options.ts';
import { fromGraph, type Layout, layoutOf, spaceOfAxes, toGraph } from './layout.ts';

export const FIELD: string = 'operator.model';

/** Calls a graph on unknowns as kernel memory holds them. */
export class ForwardGraph {
  readonly domain: Space;
  /** Whether it takes any number of unknowns at once. */
  readonly isBatched: boolean;
  private readonly session: Session;
  private readonly hasBatchAxis: boolean;
  private readonly layout: Layout;

  constructor(
    private readonly model: NetworkOption,
    shape: readonly number[] | undefined,
    picture: Space | undefined,
    fallback: Space,
  ) {
    this.session = new Session(model.value.bytes, { field: FIELD });
    const [input, extra] = this.session.inputs;
    if (input?.type !== 'float32' || extra) {
      throw new InputError(FIELD, `${model.label} must take one float32 input. Export it so.`);
    }
    const [first, ...rest] = input.shape ?? ['', ''];
    this.isBatched = rest.length > 0 && typeof first !== 'number';
    this.hasBatchAxis = this.isBatched || (rest.length > 0 && first === 1);
    const axes = input.shape?.slice(Number(this.hasBatchAxis));
    this.domain = picture ?? (shape && spaceOf(shape)) ?? spaceOfAxes(axes) ?? fallback;
    const excess = describeExcess(shapeOf(this.domain));
    if (excess) {
      throw new InputError('operator.shape', `the unknown ${excess}`);
    }
    const layout = layoutOf(this.domain, axes);
    if (!layout) {
      throw new InputError(
        'operator.shape',
        `the unknown is ${describeShape(shapeOf(this.domain))}, and ${model.label} takes ` +
          `[${input.shape?.join(', ')}]. Give the shape that it takes, without the batch.`,
      );
    }
    this.layout = layout;
  }

  private feed(x: Float32Array): Tensor {
    const { domain, layout } = this;
    const shape = this.hasBatchAxis ? [x.length / sizeOf(domain), ...layout.shape] : layout.shape;
    return { shape, data: toGraph(x, domain, layout) };
  }

  /** The result's shape leaves out the batch. */
  run(x: Float32Array): Tensor {
    const { session, hasBatchAxis } = this;
    const { shape, data } = this.feed(x);
    const { name } = session.outputs[0];
    const output = session.run({ [session.inputs[0].name]: { shape, data } }, [name])[name];
    if (hasBatchAxis && output.shape[0] !== shape[0]) {
      throw new InputError(
        FIELD,
        `turns [${shape.join(', ')}] into [${output.shape.join(', ')}]. Export it with the batch ` +
          'as the first axis of both.',
      );
    }
    return { shape: output.shape.slice(Number(hasBatchAxis)), data: output.data };
  }

  /** The VJP, for a cotangent in the graph's own order. It throws where the graph has none. */
  differentiate(
    outputShape: readonly number[],
  ): (x: Vector, cotangent: Float32Array, out: Vector) => void {
    const [input, output] = [this.session.inputs[0].name, this.session.outputs[0].name];
    const options = { by: [input], outputs: [output], field: FIELD };
    const gradient = new Gradient(decodeModel(this.model.value.bytes, FIELD), options);
    const shape = this.hasBatchAxis ? [1, ...outputShape] : outputShape;
    return (x, data, out): void => {
      const { gradients } = gradient.run({ [input]: this.feed(x) }, { [output]: { shape, data } });
      fromGraph(gradients[input].data, this.domain, this.layout, out);
    };
  }
}
