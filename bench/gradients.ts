// What network gradients cost: a VJP beside the forward pass, and a training step beside PyTorch's.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { embed } from '../models/networks/builder/embed.ts';
import { Graph } from '../models/networks/builder/graph.ts';
import { Gradient } from '../models/networks/gradients/gradient.ts';
import {
  decodeModel,
  encodeModel,
  type OnnxModel,
  weightsOf,
} from '../models/networks/onnx/model.ts';
import { Session } from '../models/networks/session.ts';
import { countOf, type Tensor } from '../numerics/tensor.ts';
import { type Figure, rounded } from './figure.ts';
import { ROOT, runPeer, sharedPath } from './peer.ts';
import { inScratchFolder } from './problem.ts';

const PATCH: number = 64;
const PICTURE: number = 256;
/** As many as the peer takes. */
const REPEATS: number = 12;

export function pictures(batch: number, size: number, frequency: number = 1): Tensor {
  const shape = [batch, 1, size, size];
  const length = countOf(shape);
  return { shape, data: Float32Array.from({ length }, (_, i) => Math.sin(frequency * i) ** 2) };
}

function processorMilliseconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** The jobs take turns, so that a busy spell slows them alike. */
export function bestMilliseconds(...jobs: (() => unknown)[]): number[] {
  const best = jobs.map(() => Infinity);
  for (let repeat = 0; repeat < REPEATS; repeat++) {
    for (const [index, job] of jobs.entries()) {
      const began = processorMilliseconds();
      job();
      best[index] = Math.min(best[index], processorMilliseconds() - began);
    }
  }
  return best;
}

function vjpFigure(name: string, model: OnnxModel): Figure {
  const feeds = { x: pictures(1, PICTURE), sigma: { shape: [1], data: Float32Array.of(0.1) } };
  const session = new Session(encodeModel(model));
  const gradient = new Gradient(model, { by: ['x'] });
  const cotangents = { [session.outputs[0].name]: pictures(1, PICTURE, 2) };
  const [forward, both] = bestMilliseconds(
    () => session.run(feeds),
    () => gradient.run(feeds, cotangents),
  );
  session.dispose();
  gradient.dispose();
  return {
    name: `VJP over forward pass, ${name}, ${PICTURE}²`,
    value: both / forward,
    atMost: 3,
    detail: `${rounded(both)} ms against ${rounded(forward)}`,
  };
}

function trainingMilliseconds(network: OnnxModel, batch: number): number {
  const graph = new Graph();
  const [x, target] = ['x', 'target'].map((name) => graph.input(name, [batch, 1, PATCH, PATCH]));
  const objective = graph.build({ loss: embed(network, '', { x }).y.sub(target).square().mean() });
  const weights = Object.fromEntries(weightsOf(objective));
  const gradient = new Gradient(objective, { by: Object.keys(weights), loss: 'loss' });
  const feeds = { x: pictures(batch, PATCH), target: pictures(batch, PATCH, 2), ...weights };
  const [milliseconds] = bestMilliseconds(() => gradient.run(feeds));
  gradient.dispose();
  return milliseconds;
}

/** The peer times its own U-Net and exports it, so both sides run the same network. */
function fromPeer(
  batch: number,
): Promise<{ unet: OnnxModel; milliseconds: number; version: string }> {
  return inScratchFolder(async (folder) => {
    const path = join(folder, 'unet.onnx');
    const script = join(ROOT, 'bench', 'gradients-peer.py');
    const timing = runPeer<{ milliseconds: number; version: string }>(script, [path, batch, PATCH]);
    return { ...timing, unet: decodeModel(readFileSync(path)) };
  });
}

export async function* gradients(): AsyncIterable<Figure> {
  for (const batch of [4, 16]) {
    const { unet, milliseconds, version } = await fromPeer(batch);
    const ours = trainingMilliseconds(unet, batch);
    yield {
      name: `training gradient over PyTorch's, U-Net, ${batch} × ${PATCH}²`,
      value: ours / milliseconds,
      atMost: 1.5,
      detail: `${rounded(ours)} ms against ${rounded(milliseconds)} (PyTorch ${version})`,
    };
    if (batch === 16) {
      yield vjpFigure('U-Net', unet);
    }
  }
  const dncnn = readFileSync(sharedPath('data/networks/dncnn6-sigma.onnx'));
  yield vjpFigure('six-layer DnCNN', decodeModel(dncnn));
}
