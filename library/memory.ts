// Refuses a job that cannot fit in memory: from its files' headers, and again once its model stands.
import { totalmem } from 'node:os';
import { InputError } from '../numerics/failure.ts';
import { MOST_PAGES, PAGE_BYTES } from '../numerics/kernels.ts';
import { MAX_VALUES } from '../numerics/limits.ts';
import { planDraws } from '../posterior/kept-draws.ts';
import { PARTICLE_COPIES } from '../schedulers/ensemble.ts';
import { drawsOf, type JobSpec, solverOf } from '../schedulers/job/spec.ts';
import { guaranteeOf } from '../solvers/family.ts';

/** The machine that will compute. A cluster has none, since it matches tasks to nodes itself. */
export interface Machine {
  readonly threads: number;
  readonly bytes: number;
}

/** How many values the result has, and the job's arrays together. */
export interface Sizes {
  readonly unknowns: number;
  readonly inputs: number;
}

const VALUE_BYTES: number = Float32Array.BYTES_PER_ELEMENT;
/** For each unknown: a chain's statistics and the pool that they join, or else a model alone. */
const STATISTICS_BYTES: number = 240;
const MODEL_BYTES: number = 48;

/** Operators whose unknown is at least as large as the observation, whatever their options. */
const SAME_GRID: readonly string[] = ['identity', 'blur', 'mask', 'clip', 'square', 'attenuation'];

export function thisMachine(threads: number): Machine {
  return { threads, bytes: Math.min(totalmem(), process.constrainedMemory() || Infinity) };
}

function gibibytes(bytes: number): string {
  return `${Number((bytes / 2 ** 30).toPrecision(3))} GiB`;
}

/** The least that each busy thread needs of the kernels' memory, and all that is held besides. */
function estimate(spec: JobSpec, { unknowns, inputs }: Sizes): { each: number; besides: number } {
  const solver = solverOf(spec);
  const isEnsemble = solver.family.name === 'ensembles';
  const isPoint = guaranteeOf(solver, spec.solver) === 'point';
  const kept = isPoint ? 0 : keptOf(spec, unknowns);
  // Kept draws take twice their number of slots, and are then gathered.
  const pictures = 3 * kept + (isEnsemble ? PARTICLE_COPIES * drawsOf(spec) : 0);
  return {
    each: unknowns * (isEnsemble || isPoint ? MODEL_BYTES : STATISTICS_BYTES),
    besides: VALUE_BYTES * (2 * inputs + pictures * unknowns),
  };
}

function keptOf({ output }: JobSpec, unknowns: number): number {
  return planDraws(output.draws, 1, Math.max(1, unknowns)).each;
}

export function checkMemory(spec: JobSpec, sizes: Sizes, machine?: Machine): void {
  const { unknowns } = sizes;
  const { each, besides } = estimate(spec, sizes);
  // The first number to be spelled loads the locale's data, which is slow.
  const job = (): string =>
    `with ${unknowns.toLocaleString('en-US')} unknowns, this job needs about`;
  const addressable = MOST_PAGES * PAGE_BYTES;
  if (each > addressable) {
    const most = Math.floor((unknowns * addressable) / each).toLocaleString('en-US');
    throw new InputError(
      'observation',
      `${job()} ${gibibytes(each)} in one thread, which can address ${gibibytes(addressable)}. Take a slice or bin it, to at most ${most} unknowns.`,
    );
  }
  if (keptOf(spec, unknowns) * unknowns > MAX_VALUES) {
    const most = Math.floor(MAX_VALUES / unknowns);
    throw new InputError('output.draws', `is too many of this size to keep. Use at most ${most}.`);
  }
  const total = besides + each * (machine?.threads ?? 0);
  if (machine && total > machine.bytes) {
    const threads = Math.floor((machine.bytes - besides) / each);
    const [field, remedy] =
      threads >= 1
        ? ['--threads', `Give --threads ${threads}.`]
        : [
            'observation',
            'Take a slice or bin it, hold fewer particles or draws, or use a cluster.',
          ];
    throw new InputError(
      field,
      `${job()} ${gibibytes(total)} on ${machine.threads} thread(s), and this machine has ${gibibytes(machine.bytes)}. ${remedy}`,
    );
  }
}

/** The fewest unknowns that so many observed values can mean. For some only the model can tell. */
function fewestUnknowns({ operator }: JobSpec, observed: number): number {
  if (operator.kind === 'downsample') {
    return observed * operator.factor ** 2;
  }
  return SAME_GRID.includes(operator.kind) ? observed : 0;
}

/** For `loadJob`: checks the job anew as each header is read. */
export function memoryGuard(
  spec: JobSpec,
  machine?: Machine,
): (field: string, values: number) => void {
  const sizes = new Map<string, number>();
  return (field, values) => {
    sizes.set(field, values);
    const unknowns = fewestUnknowns(spec, sizes.get('observation') ?? 0);
    const inputs = [...sizes.values()].reduce((sum, each) => sum + each, 0);
    checkMemory(spec, { unknowns, inputs }, machine);
  };
}
