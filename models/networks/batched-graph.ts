// A graph on any number of examples of one shape, which lie one after another.
import { InputError } from '../../numerics/failure.ts';
import { lazy } from '../../numerics/lazy.ts';
import { countOf, describeShape, sameShape, type Tensor } from '../../numerics/tensor.ts';
import { describePort } from './denoiser/signature.ts';
import { Gradient } from './gradients/gradient.ts';
import type { OnnxModel, Port } from './onnx/model.ts';
import { type Device, type Feeds, Session } from './session.ts';

/** value ↦ gain·value + offset */
export interface Affine {
  readonly gain: number;
  readonly offset: number;
}

const UNCHANGED: Affine = { gain: 1, offset: 0 };

export function inverseOf({ gain, offset }: Affine): Affine {
  return { gain: 1 / gain, offset: -offset / gain };
}

export interface GraphSource {
  readonly model: OnnxModel;
  readonly bytes: Uint8Array;
  /** The job key that errors name. */
  readonly field: string;
  readonly device?: Device;
}

/** The examples of one run of the graph. A graph of a fixed batch has `slots` beyond `count`. */
export interface Chunk {
  readonly first: number;
  readonly count: number;
  readonly slots: number;
}

export interface Call {
  /** Applied to the input on its way in, and to the first output on its way out. */
  readonly before?: Affine;
  readonly after?: Affine;
  /** The graph's other inputs. */
  readonly others?: (chunk: Chunk) => Feeds;
}

/** An array for each output, or none where that one is not wanted. */
type PerOutput = readonly (Float32Array | undefined)[];

/** Small examples share a run up to this many values. More would only leave the cache. */
const CHUNK_VALUES: number = 2 ** 16;

/** A chunk of examples of `size` values, as a batch of `shape`, with zeros in what they leave. */
export function gather(
  values: Float32Array,
  size: number,
  { first, count, slots }: Chunk,
  shape: readonly number[],
  { gain, offset }: Affine = UNCHANGED,
): Tensor {
  const stride = countOf(shape);
  const data = new Float32Array(slots * stride);
  for (let example = 0; example < count; example++) {
    const [from, to] = [(first + example) * size, example * stride];
    for (let i = 0; i < size; i++) {
      data[to + i] = gain * values[from + i] + offset;
    }
  }
  return { shape: [slots, ...shape], data };
}

function scatter(
  { data }: Tensor,
  size: number,
  { first, count, slots }: Chunk,
  out: Float32Array,
  { gain, offset }: Affine = UNCHANGED,
): void {
  for (let example = 0; example < count; example++) {
    const [from, to] = [(example * data.length) / slots, (first + example) * size];
    for (let i = 0; i < size; i++) {
      out[to + i] = gain * data[from + i] + offset;
    }
  }
}

/**
 * A caller's array may be shorter than its output, and then stands for each example's first values.
 * That drops the variances that some networks give as further channels.
 */
export class BatchedGraph {
  /** One example's shape in each output. */
  readonly shapes: readonly (readonly number[])[];
  private readonly session: Session;
  private readonly gradient: () => Gradient;
  private readonly fixedBatch: number | undefined;

  /** Runs the graph once, on zeros, to learn its outputs' shapes and to refuse it early. */
  constructor(
    { model, bytes, field, device }: GraphSource,
    private readonly input: Port,
    private readonly shape: readonly number[],
    private readonly outputs: readonly string[],
    others?: Call['others'],
  ) {
    const [batch, ...declared] = input.shape ?? ['', ...shape];
    const taken = declared.map((length, axis) =>
      typeof length === 'number' ? length : shape[axis],
    );
    if (input.type !== 'float32' || !sameShape(taken, shape)) {
      throw new InputError(
        field,
        `takes ${describePort(input)}, and would be given a float32 batch of ` +
          `${describeShape(shape)}, channels first. Export it for that, or give data that it takes.`,
      );
    }
    this.fixedBatch = typeof batch === 'number' ? batch : undefined;
    this.session = new Session(bytes, { device, field });
    this.gradient = lazy(() => new Gradient(model, { device, field, by: [input.name], outputs }));
    const chunk = { first: 0, count: 0, slots: this.fixedBatch ?? 1 };
    const results = this.session.run(this.feeds(new Float32Array(0), chunk, { others }), outputs);
    this.shapes = outputs.map((name) => {
      const [slots, ...rest] = results[name].shape;
      if (slots !== chunk.slots) {
        throw new InputError(
          field,
          `its output ${name} has no batch axis. Export it with that first.`,
        );
      }
      return rest;
    });
  }

  forward(x: Float32Array, call: Call, outs: PerOutput): void {
    for (const chunk of this.chunksOf(x)) {
      this.deliver(
        this.session.run(this.feeds(x, chunk, call), this.outputs),
        x,
        chunk,
        call,
        outs,
      );
    }
  }

  /** As `forward`, and gradient = the gradient by x of Σ ⟨cotangent, output⟩, in one pass. */
  backward(
    x: Float32Array,
    call: Call,
    cotangents: readonly Float32Array[],
    gradient: Float32Array,
    outs: PerOutput,
  ): void {
    const [before, after] = [call.before, call.after].map((map) => ({
      gain: map?.gain ?? 1,
      offset: 0,
    }));
    for (const chunk of this.chunksOf(x)) {
      const seeds = cotangents.map((cotangent, k) => {
        const size = cotangent.length / this.countIn(x);
        const seed = gather(cotangent, size, chunk, this.shapes[k], k === 0 ? after : UNCHANGED);
        return [this.outputs[k], seed];
      });
      const feeds = this.feeds(x, chunk, call);
      const { outputs, gradients } = this.gradient().run(feeds, Object.fromEntries(seeds));
      scatter(gradients[this.input.name], countOf(this.shape), chunk, gradient, before);
      this.deliver(outputs, x, chunk, call, outs);
    }
  }

  private countIn(x: Float32Array): number {
    return x.length / countOf(this.shape);
  }

  private chunksOf(x: Float32Array): Chunk[] {
    const total = this.countIn(x);
    if (!Number.isInteger(total)) {
      throw new RangeError(`${x.length} values are no batch of ${describeShape(this.shape)}.`);
    }
    const largest = Math.max(...[this.shape, ...this.shapes].map(countOf));
    const most = this.fixedBatch ?? Math.ceil(CHUNK_VALUES / largest);
    return Array.from({ length: Math.ceil(total / most) }, (_, index) => {
      const count = Math.min(most, total - index * most);
      return { first: index * most, count, slots: this.fixedBatch ?? count };
    });
  }

  private feeds(x: Float32Array, chunk: Chunk, { before, others }: Call): Feeds {
    const { input, shape } = this;
    return { [input.name]: gather(x, countOf(shape), chunk, shape, before), ...others?.(chunk) };
  }

  private deliver(
    results: Record<string, Tensor>,
    x: Float32Array,
    chunk: Chunk,
    { after }: Call,
    outs: PerOutput,
  ): void {
    for (const [k, out] of outs.entries()) {
      if (out) {
        const size = out.length / this.countIn(x);
        scatter(results[this.outputs[k]], size, chunk, out, k === 0 ? after : UNCHANGED);
      }
    }
  }
}
