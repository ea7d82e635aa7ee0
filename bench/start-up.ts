import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { type Figure, median, rounded } from './figure.ts';
import { ROOT } from './peer.ts';

const ROUNDS: number = 21;

function milliseconds(args: readonly string[]): number {
  const began = performance.now();
  // A variable such as NODE_EXTRA_CA_CERTS slows both, and would flatter the ratio.
  execFileSync(process.execPath, args, { env: {} });
  return performance.now() - began;
}

/** The two take turns, so that whatever else the machine does slows both alike. */
export async function* startUp(): AsyncIterable<Figure> {
  const commands = [
    [join(ROOT, 'dist/cli/main.js'), '--help'],
    ['-e', '0'],
  ];
  const rounds = Array.from({ length: ROUNDS }, () => commands.map(milliseconds));
  const [help, bare] = commands.map((_, i) => median(rounds.map((round) => round[i])));
  yield {
    name: '--help, over bare Node',
    value: help / bare,
    atMost: 3,
    detail: `${rounded(help)} ms against ${rounded(bare)} ms`,
  };
}
