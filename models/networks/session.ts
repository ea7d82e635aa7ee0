import { createHash } from 'node:crypto';
import { InputError } from '../../numerics/failure.ts';
import { lazy } from '../../numerics/lazy.ts';
import type { Tensor } from '../../numerics/tensor.ts';
import { flushWeights } from './onnx/denormals.ts';
import { externalFiles } from './onnx/external-data.ts';
import { decodeModel, encodeModel, inputsOf, outputsOf, type Port } from './onnx/model.ts';
import {
  cudaCommand,
  LOG_FATAL_ONLY,
  type NativeSession,
  type NativeTensor,
  runtime,
} from './onnx/runtime.ts';

export type Device = 'cpu' | `cuda:${number}`;

export function parseDevice(text: string): Device {
  if (!/^(cpu|cuda:\d{1,3})$/.test(text)) {
    throw new InputError('--device', `${JSON.stringify(text)} is no device. Use cpu or cuda:0.`);
  }
  return text as Device;
}

/** An input, in the array type of its port: bool is Uint8Array, and float16 is Uint16Array. */
export interface Feed {
  readonly shape: readonly number[];
  readonly data:
    | Float32Array
    | Float64Array
    | BigInt64Array
    | Int32Array
    | Uint16Array
    | Uint8Array;
}

export type Feeds = Readonly<Record<string, Feed>>;

export interface SessionOptions {
  readonly device?: Device;
  /** The job key that errors name. */
  readonly field?: string;
  /** False loads faster and runs slower, for a graph that runs once. */
  readonly optimise?: boolean;
}

/** A model that is costly to write. It is written only if nothing is compiled under its `key`. */
export interface DerivedModel {
  /** Determines the bytes. */
  readonly key: string;
  bytes(): Uint8Array;
}

export function digestOf(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex');
}

interface Loaded {
  readonly native: NativeSession;
  readonly inputs: readonly Port[];
  readonly outputs: readonly Port[];
}

const MOST_LOADED: number = 12;

/** This thread's compiled graphs by content, the least recently used first. */
const loaded = new Map<string, Loaded>();

function unload(key: string): void {
  loaded.get(key)?.native.dispose();
  loaded.delete(key);
}

/** The binding cannot read shared memory, and the order of its sums depends on alignment. */
function isReadableInPlace({ buffer, byteOffset }: ArrayBufferView): boolean {
  return !(buffer instanceof SharedArrayBuffer) && byteOffset % 64 === 0;
}

function reasonOf(error: unknown): string {
  return (error as Error).message.replace(/\s+/g, ' ').replace(/[. ]+$/, '');
}

function load(bytes: Uint8Array, { device, field, optimise }: Required<SessionOptions>): Loaded {
  const model = decodeModel(bytes, field);
  // The runtime would open the path itself.
  const [file] = externalFiles(model, field);
  if (file !== undefined) {
    throw new InputError(field, `keeps weights in ${file}. Supply that file with it.`);
  }
  const flushed = flushWeights(model);
  const isShared = bytes.buffer instanceof SharedArrayBuffer;
  const { buffer, byteOffset, length } =
    flushed !== model || isShared ? encodeModel(flushed) : bytes;
  const provider = device === 'cpu' ? 'cpu' : { name: 'cuda', deviceId: Number(device.slice(5)) };
  const native = new (runtime().InferenceSession)();
  try {
    native.loadModel(buffer, byteOffset, length, {
      executionProviders: [provider],
      graphOptimizationLevel: optimise ? 'all' : 'disabled',
      intraOpNumThreads: 1,
      interOpNumThreads: 1,
      logSeverityLevel: LOG_FATAL_ONLY,
    });
  } catch (error) {
    const reason = reasonOf(error);
    if (device !== 'cpu' && /cuda|cudnn|cublas/i.test(reason)) {
      throw new InputError(
        '--device',
        `${device} is not available (${reason}). It needs Linux on x64, an NVIDIA driver, CUDA, ` +
          `cuDNN and \`${cudaCommand()}\`. Install those, or use --device cpu.`,
      );
    }
    throw new InputError(field, `onnxruntime cannot load it (${reason}). Export it again.`);
  }
  return { native, inputs: inputsOf(model), outputs: outputsOf(model) };
}

/**
 * Runs an ONNX model on the calling thread, synchronously. Sessions of the same bytes share one
 * compiled graph. A thread keeps the dozen that it used last, and compiles others again on demand,
 * so a session never goes stale.
 */
export class Session {
  readonly inputs: readonly Port[];
  readonly outputs: readonly Port[];
  private readonly options: Required<SessionOptions>;
  private readonly key: string;
  private readonly bytes: () => Uint8Array;
  /** Copies of the inputs that cannot be read in place. */
  private readonly staging = new Map<string, Feed['data']>();

  constructor(
    model: Uint8Array | DerivedModel,
    { device = 'cpu', field = 'model', optimise = true }: SessionOptions = {},
  ) {
    this.options = { device: parseDevice(device), field, optimise };
    const { key, bytes } =
      'key' in model ? model : { key: digestOf(model), bytes: (): Uint8Array => model };
    this.key = `${key} ${device} ${optimise}`;
    this.bytes = lazy(bytes);
    ({ inputs: this.inputs, outputs: this.outputs } = this.compiled());
  }

  /** Computes float32 outputs, by default all of them, into new arrays. */
  run(feeds: Feeds, wanted?: readonly string[]): Record<string, Tensor> {
    const results = Object.entries(this.runAnyType(feeds, wanted));
    return Object.fromEntries(
      results.map(([name, { type, dims, data }]) => {
        if (!(data instanceof Float32Array)) {
          const problem = `its output ${name} is ${type}. Export it with float32 outputs.`;
          throw new InputError(this.options.field, problem);
        }
        return [name, { shape: dims, data }];
      }),
    );
  }

  /** As `run`, for outputs of any element type. */
  runAnyType(
    feeds: Feeds,
    wanted: readonly string[] = this.outputs.map(({ name }) => name),
  ): Record<string, NativeTensor> {
    const { native } = this.compiled();
    const given = Object.fromEntries(
      this.inputs.map((port) => [port.name, this.pass(port, feeds)]),
    );
    const fetches = Object.fromEntries(wanted.map((name) => [name, null]));
    try {
      return native.run(given, fetches, { logSeverityLevel: LOG_FATAL_ONLY });
    } catch (error) {
      const shapes = Object.entries(given).map(([name, { dims }]) => `${name} [${dims}]`);
      throw new InputError(
        this.options.field,
        `failed on ${shapes.join(', ')} (${reasonOf(error)}). Check the sizes that it takes.`,
      );
    }
  }

  /** Frees the compiled graph and its work space now. */
  dispose(): void {
    unload(this.key);
    this.staging.clear();
  }

  private compiled(): Loaded {
    const entry = loaded.get(this.key) ?? load(this.bytes(), this.options);
    loaded.delete(this.key);
    loaded.set(this.key, entry);
    if (loaded.size > MOST_LOADED) {
      const [oldest] = loaded.keys();
      unload(oldest);
    }
    return entry;
  }

  private pass({ name, type }: Port, feeds: Feeds): NativeTensor {
    if (!Object.hasOwn(feeds, name)) {
      const problem = `has an input ${name} that nothing feeds. Export it without that input.`;
      throw new InputError(this.options.field, problem);
    }
    const { shape, data } = feeds[name];
    if (isReadableInPlace(data)) {
      return { type, location: 'cpu', dims: shape, data };
    }
    let copy = this.staging.get(name);
    if (copy?.byteLength === data.byteLength) {
      new Uint8Array(copy.buffer).set(
        new Uint8Array(data.buffer, data.byteOffset, data.byteLength),
      );
    } else {
      copy = data.slice();
      this.staging.set(name, copy);
    }
    return { type, location: 'cpu', dims: shape, data: copy };
  }
}
