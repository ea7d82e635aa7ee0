// Calls of a denoising graph on one batch, in the graph's own layout.
import { InputError } from '../../../numerics/failure.ts';
import { lazy } from '../../../numerics/lazy.ts';
import { countOf, sameShape, type Tensor } from '../../../numerics/tensor.ts';
import { Gradient } from '../gradients/gradient.ts';
import { decodeModel, type OnnxModel, type Port } from '../onnx/model.ts';
import { type Device, type Feed, type Feeds, Session } from '../session.ts';
import { type Description, describedIn, mergeDescriptions } from './description.ts';
import { MODEL_FIELD, type Signature, shapeBeside, signatureOf } from './signature.ts';

export interface GraphFiles {
  readonly model: Uint8Array;
  /** Takes the model's inputs and a cotangent of its output; gives the picture's gradient. */
  readonly vjp?: Uint8Array;
  readonly device?: Device;
}

const VJP_FIELD: string = 'prior.vjp';

function conditionFeed(port: Port, value: number, shape: readonly number[]): Feed {
  const count = countOf(shape);
  switch (port.type) {
    case 'int64':
      return { shape, data: new BigInt64Array(count).fill(BigInt(Math.round(value))) };
    case 'int32':
      return { shape, data: new Int32Array(count).fill(Math.round(value)) };
    case 'float64':
      return { shape, data: new Float64Array(count).fill(value) };
    default:
      return { shape, data: new Float32Array(count).fill(value) };
  }
}

/** What tells a graph its noise level or time, beside pictures of this shape. */
export function conditionFeeds(
  { noise }: Signature,
  value: number,
  shape: readonly number[],
): Feeds {
  return noise ? { [noise.name]: conditionFeed(noise, value, shapeBeside(noise, shape)) } : {};
}

/** Nothing is compiled before the first call. */
export class GraphCalls {
  /** The model's own description, under the keys that were given. */
  readonly stated: Description;
  readonly signature: Signature;
  private readonly session: () => Session;
  private readonly gradient: () => Gradient;
  private readonly ownVjp: (() => Session) | undefined;

  constructor({ model: bytes, vjp, device }: GraphFiles, keys: Description) {
    const model: OnnxModel = decodeModel(bytes, MODEL_FIELD);
    this.stated = mergeDescriptions(describedIn(model, MODEL_FIELD), keys);
    this.signature = signatureOf(model, this.stated);
    const { image, output } = this.signature;
    const options = { device, field: MODEL_FIELD };
    this.session = lazy(() => new Session(bytes, options));
    this.gradient = lazy(
      () => new Gradient(model, { ...options, by: [image.name], outputs: [output.name] }),
    );
    this.ownVjp = vjp && lazy(() => new Session(vjp, { device, field: VJP_FIELD }));
  }

  forward(input: Tensor, condition: number): Tensor {
    const { name } = this.signature.output;
    return this.session().run(this.feeds(input, condition), [name])[name];
  }

  /** The output, and the gradient of ⟨cotangent, output⟩ by the input. */
  backward(input: Tensor, condition: number, cotangent: Tensor): [Tensor, Tensor] {
    const { image, output } = this.signature;
    const feeds = this.feeds(input, condition);
    if (!this.ownVjp) {
      const { outputs, gradients } = this.gradient().run(feeds, { [output.name]: cotangent });
      return [outputs[output.name], gradients[image.name]];
    }
    const session = this.ownVjp();
    const others = session.inputs.filter(({ name }) => !Object.hasOwn(feeds, name));
    const [gradient] =
      others.length === 1
        ? Object.values(session.run({ ...feeds, [others[0].name]: cotangent }))
        : [];
    if (!gradient || !sameShape(gradient.shape, input.shape)) {
      throw new InputError(
        VJP_FIELD,
        `does not fit the model. Export it with the inputs ${Object.keys(feeds).join(', ')} and ` +
          `one more, the cotangent, and with the gradient by ${image.name} as its first output.`,
      );
    }
    return [this.forward(input, condition), gradient];
  }

  private feeds(input: Tensor, condition: number): Feeds {
    const { signature } = this;
    return { [signature.image.name]: input, ...conditionFeeds(signature, condition, input.shape) };
  }
}
