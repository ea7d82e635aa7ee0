import { Gradient } from '../../models/networks/gradients/gradient.ts';
import {
  encodeModel,
  type OnnxModel,
  weightsOf,
  withWeightsAsInputs,
} from '../../models/networks/onnx/model.ts';
import { type Feeds, Session, type SessionOptions } from '../../models/networks/session.ts';
import { lazy } from '../../numerics/lazy.ts';
import type { NamedTensors } from './objectives/objective.ts';

/** A network of one output, called with the weights that it has at this step of training. */
export class LiveNetwork {
  private readonly output: string;
  private readonly session: () => Session;
  private readonly gradient: Gradient;

  constructor(model: OnnxModel, options: SessionOptions) {
    this.output = model.graph.output[0].name;
    this.session = lazy(() => new Session(encodeModel(withWeightsAsInputs(model)), options));
    this.gradient = new Gradient(model, { ...options, by: [...weightsOf(model).keys()] });
  }

  forward(feeds: Feeds, weights: NamedTensors): Float32Array {
    return this.session().run({ ...feeds, ...weights })[this.output].data;
  }

  /** The gradient of ⟨cotangent, output⟩ in the weights. */
  backward(feeds: Feeds, weights: NamedTensors, cotangent: Feeds[string]): NamedTensors {
    return this.gradient.run({ ...feeds, ...weights }, { [this.output]: cotangent }).gradients;
  }
}
