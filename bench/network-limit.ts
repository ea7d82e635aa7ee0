// How near the shipped denoiser's call comes to what the runtime, and the core, can do at best.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Graph } from '../models/networks/builder/graph.ts';
import { channelBlock } from '../models/networks/gradients/convolution/blocked.ts';
import { trace } from '../models/networks/gradients/trace.ts';
import { decodeModel, encodeModel, type OnnxModel } from '../models/networks/onnx/model.ts';
import { Session } from '../models/networks/session.ts';
import { countOf } from '../numerics/tensor.ts';
import { type Figure, rounded } from './figure.ts';
import { bestMilliseconds, pictures } from './gradients.ts';

const PICTURE: number = 256;
const MATRIX: number = 1024;
const CHAIN: number = 1e7;
/** As on recent x86 cores: an integer product takes three cycles, and two vector units multiply and add. */
const CYCLES_PER_PRODUCT: number = 3;
const VECTOR_UNITS: number = 2;

/** The products and sums of the convolutions, without any that the runtime spends on padding. */
function operationsOf(model: OnnxModel, shapes: Record<string, readonly number[]>): number {
  const layers = model.graph.node
    .filter(({ opType }) => opType === 'Conv')
    .map(({ input, output }) => [input[1], output[0]]);
  const traced = trace(model, layers.flat(), shapes, 'model');
  return layers.reduce((sum, names) => {
    const [weight, output] = names.map((name) => traced.get(name)?.shape ?? []);
    return sum + 2 * countOf(weight.slice(1)) * countOf(output);
  }, 0);
}

/** Each product waits for the last, so their time gives the clock rate. */
function chainOfProducts(): number {
  let value = 3;
  for (let i = 0; i < CHAIN; i++) {
    value = Math.imul(value, value);
  }
  return value;
}

function matrixProduct(): Session {
  const graph = new Graph();
  const x = graph.input('x', [1, 1, MATRIX, MATRIX]);
  const y = x.matMul(graph.parameter('weight', [MATRIX, MATRIX], { std: 1 }));
  return new Session(encodeModel(graph.build({ y })));
}

export function* limitFigures(): Iterable<Figure> {
  const bytes = readFileSync(createRequire(import.meta.url).resolve('#denoiser'));
  const feeds = { x: pictures(1, PICTURE), sigma: { shape: [1], data: Float32Array.of(0.1) } };
  const operations = operationsOf(decodeModel(bytes), { x: feeds.x.shape, sigma: [1] });
  const [denoiser, product, x] = [new Session(bytes), matrixProduct(), pictures(1, MATRIX)];
  const [call, multiplying, chain] = bestMilliseconds(
    () => denoiser.run(feeds),
    () => product.run({ x }),
    chainOfProducts,
  );
  const rate = operations / call / 1e6;
  const matrixRate = (2 * MATRIX ** 3) / multiplying / 1e6;
  yield {
    name: `Denoiser's GFLOP/s over a ${MATRIX}² matrix product's`,
    value: rate / matrixRate,
    detail: `${rounded(operations / 1e9)} GFLOP in ${rounded(call)} ms: ${rounded(rate)} against ${rounded(matrixRate)}`,
  };
  const lanes = channelBlock();
  if (lanes) {
    const gigahertz = (CYCLES_PER_PRODUCT * CHAIN) / chain / 1e6;
    const peak = gigahertz * VECTOR_UNITS * lanes * 2;
    yield {
      name: "Denoiser's GFLOP/s over the core's peak",
      value: rate / peak,
      detail: `${rounded(peak)}: ${rounded(gigahertz)} GHz, and ${VECTOR_UNITS} units of ${lanes} lanes assumed`,
    };
  }
}
