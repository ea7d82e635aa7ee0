// Averages of k(p, r) = Σⱼ exp(−‖p − r‖²/(2ʲ·bandwidth)), for j from −2 to 2, over pairs of draws.
import { Arena } from '../numerics/arena.ts';
import { kernels } from '../numerics/kernels.ts';
import { UNKNOWNS } from './prior.ts';

const BLOCK: number = 16;
const BLOCK_BYTES: number = 4 * BLOCK * UNKNOWNS;
/** Fills the last block with points that are like no draw. */
const FAR: number = 1e18;

/** Draws as the kernel reads them: the address of the first block, and that of each draw. */
function arrange(draws: Float32Array, arena: Arena): { start: number; addresses: number[] } {
  const count = draws.length / UNKNOWNS;
  const blocks = arena.vector(Math.ceil(count / BLOCK) * BLOCK * UNKNOWNS).fill(FAR);
  const addresses = Array.from({ length: count }, (_, draw) => {
    const lane = draw % BLOCK;
    const first = (draw - lane) * UNKNOWNS + lane;
    for (let i = 0; i < UNKNOWNS; i++) {
      blocks[first + i * BLOCK] = draws[draw * UNKNOWNS + i];
    }
    return blocks.byteOffset + 4 * first;
  });
  return { start: blocks.byteOffset, addresses };
}

function sumOver(blocks: number, start: number, point: number, bandwidth: number): number {
  return kernels.gaussianKernelSum(blocks, UNKNOWNS, start, point, 1 / (4 * bandwidth));
}

export function similarity(first: Float32Array, second: Float32Array, bandwidth: number): number {
  return Arena.scoped((arena) => {
    const [rows, columns] = [first, second].map((draws) => arrange(draws, arena));
    const blocks = Math.ceil(columns.addresses.length / BLOCK);
    const total = rows.addresses.reduce(
      (sum, point) => sum + sumOver(blocks, columns.start, point, bandwidth),
      0,
    );
    return total / (rows.addresses.length * columns.addresses.length);
  });
}

/** The same of one set with itself, each draw's own pair included, in half the time. */
export function selfSimilarity(draws: Float32Array, bandwidth: number): number {
  return Arena.scoped((arena) => {
    const { start, addresses } = arrange(draws, arena);
    const total = addresses.reduce((sum, point, draw) => {
      const earlier = Math.floor(draw / BLOCK);
      const own = sumOver(1, start + earlier * BLOCK_BYTES, point, bandwidth);
      return sum + own + 2 * sumOver(earlier, start, point, bandwidth);
    }, 0);
    return total / addresses.length ** 2;
  });
}
