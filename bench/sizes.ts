// Whether time and memory per voxel hold up from a small picture to a large one, and to a volume.
// The small picture's memory includes what any job costs, such as compiled code: about half of it.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { describeShape } from '../numerics/tensor.ts';
import { type Figure, rounded } from './figure.ts';
import type { SizedRun } from './sized-run.ts';

const SMALL: readonly number[] = [256, 256];
/** Each shape, with the draws that it is timed over. The first few cost more, as their pages are new. */
const LARGE: readonly (readonly [readonly number[], number])[] = [
  [[128, 128, 128], 100],
  [[4096, 4096], 4],
];

function runAt(kernel: string, shape: readonly number[], samples: number): SizedRun {
  const script = fileURLToPath(new URL('sized-run.js', import.meta.url));
  const args = [script, kernel, ...[samples, ...shape].map(String)];
  return JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' }));
}

export async function* sizes(): AsyncGenerator<Figure> {
  for (const kernel of ['box', 'measured']) {
    const small = runAt(kernel, SMALL, 100);
    for (const [shape, samples] of LARGE) {
      const large = runAt(kernel, shape, samples);
      const figureOf = (name: string, key: keyof SizedRun, unit: string): Figure => ({
        name,
        value: large[key] / small[key],
        atMost: 2,
        detail: `${rounded(large[key])} ${unit} against ${rounded(small[key])}`,
      });
      const title = `${describeShape(shape)}, ${kernel} kernel: time per voxel over 256²`;
      yield figureOf(title, 'nanosecondsPerVoxel', 'ns a draw');
      yield figureOf('  memory per voxel', 'bytesPerVoxel', 'bytes');
    }
  }
}
