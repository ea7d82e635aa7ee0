import { InputError } from '../../../numerics/failure.ts';
import type { Tensor } from '../../../numerics/tensor.ts';
import { encodeModel, inputsOf, type OnnxModel } from '../onnx/model.ts';
import { digestOf, type Feeds, Session } from '../session.ts';
import {
  cotangentName,
  differentiate,
  type GradientOptions,
  gradientName,
  requireRules,
} from './differentiate.ts';

export interface GradientResult {
  /** The forward pass, which comes at no further cost. */
  readonly outputs: Record<string, Tensor>;
  /** One for each name in `by`. */
  readonly gradients: Record<string, Tensor>;
}

const MOST_SHAPES: number = 8;

/**
 * Runs a model forward and backward together. A thread's first call with inputs of a new size writes
 * and compiles a graph for that size, which its later tasks find again.
 *
 *     new Gradient(denoiser, { by: ['x'] }).run({ x, sigma }, { y: cotangent }).gradients.x
 *     new Gradient(objective, { by: weightNames, loss: 'loss' }).run({ ...batch, ...weights })
 */
export class Gradient {
  private readonly inputs: readonly string[];
  private readonly sessions = new Map<string, Session>();
  private digest: string | undefined;

  /** Refuses at once a model with an operator that has no rule. */
  constructor(
    private readonly model: OnnxModel,
    private readonly options: GradientOptions,
  ) {
    requireRules(model, options);
    this.inputs = inputsOf(model).map(({ name }) => name);
  }

  /** `feeds` has the inputs and any weights in `by`. `cotangents` go by their outputs' names. */
  run(feeds: Feeds, cotangents: Feeds = {}): GradientResult {
    const seeds = Object.entries(cotangents).map(([name, feed]) => [cotangentName(name), feed]);
    const results = this.sessionFor(feeds).run({ ...feeds, ...Object.fromEntries(seeds) });
    const outputs = this.model.graph.output.map(({ name }) => [name, results[name]]);
    const gradients = this.options.by.map((name) => [name, results[gradientName(name)]]);
    return { outputs: Object.fromEntries(outputs), gradients: Object.fromEntries(gradients) };
  }

  /** Frees the compiled graphs now. */
  dispose(): void {
    for (const session of this.sessions.values()) {
      session.dispose();
    }
    this.sessions.clear();
  }

  private sessionFor(feeds: Feeds): Session {
    const { by, loss, outputs, device, field = 'model' } = this.options;
    const unfed = this.inputs.find((name) => !Object.hasOwn(feeds, name));
    if (unfed !== undefined) {
      throw new InputError(
        field,
        `has an input ${unfed} that nothing feeds. Export it without it.`,
      );
    }
    const shapes = Object.fromEntries(this.inputs.map((name) => [name, feeds[name].shape]));
    const key = JSON.stringify(shapes);
    let session = this.sessions.get(key);
    if (!session) {
      if (this.sessions.size === MOST_SHAPES) {
        this.dispose();
      }
      this.digest ??= digestOf(encodeModel(this.model));
      const backward = {
        key: JSON.stringify([this.digest, by, loss, outputs, shapes]),
        bytes: (): Uint8Array => encodeModel(differentiate(this.model, shapes, this.options)),
      };
      session = new Session(backward, { device, field });
      this.sessions.set(key, session);
    }
    return session;
  }
}
