import { join } from 'node:path';
import { ct } from '../models/operators/ct.ts';
import { Arena } from '../numerics/arena.ts';
import { RandomStream } from '../numerics/random.ts';
import { spaceOf } from '../numerics/space.ts';
import { type Figure, rounded } from './figure.ts';
import { ROOT, runPeer } from './peer.ts';

const SIDE: number = 256;
const VIEWS: number = 180;
const REPEATS: number = 100;

/** The least milliseconds, as the peer reports. */
function fastest(work: () => void): number {
  const times = Array.from({ length: REPEATS }, () => {
    const start = performance.now();
    work();
    return performance.now() - start;
  });
  return Math.min(...times);
}

/** The CT operator and its adjoint against scikit-image's `radon` and unfiltered `iradon`, each on one thread. */
export async function* projector(): AsyncIterable<Figure> {
  const peer = runPeer<number[]>(join(ROOT, 'bench', 'projector-peer.py'), [SIDE, VIEWS]);
  const ours = Arena.scoped((arena) => {
    const given = { observation: spaceOf([VIEWS, SIDE]) };
    const operator = ct.create(ct.options.parse({ kind: 'ct' }), { given, arena });
    const [x, y] = [SIDE * SIDE, VIEWS * SIDE].map((length) => arena.vector(length));
    new RandomStream({ seed: 0, purpose: 'bench', shard: 0 }, arena).normals(x);
    return [fastest(() => operator.forward(x, y)), fastest(() => operator.adjoint(y, x))];
  });
  const directions = [
    ['Projection', 'radon'],
    ['Its adjoint', 'iradon'],
  ];
  for (const [k, [name, rival]] of directions.entries()) {
    yield {
      name: `${name} at ${SIDE}², ${VIEWS} views: times as fast as ${rival}`,
      value: peer[k] / ours[k],
      atLeast: 3,
      detail: `${rounded(ours[k])} ms against ${rounded(peer[k])} ms`,
    };
  }
}
