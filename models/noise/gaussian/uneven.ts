// Gaussian noise with a level for each pixel.
import type { Arena } from '../../../numerics/arena.ts';
import { InputError } from '../../../numerics/failure.ts';
import { lazy } from '../../../numerics/lazy.ts';
import { shapeOf, spaceOf, toPlanar } from '../../../numerics/space.ts';
import { describeShape, sameShape } from '../../../numerics/tensor.ts';
import type { ArrayOption } from '../../options.ts';
import { likelihoodFrom, measuredFlags } from '../entries.ts';
import type { Likelihood, Measurement, Noise } from '../noise.ts';
import { squaresOf } from './squares.ts';

function refuse({ label }: ArrayOption, problem: string): never {
  throw new InputError('noise.sigma', `${label} ${problem}`);
}

/** In the order of kernel memory. Entry i has level i modulo their number, so channels may share. */
function levelsOf({ tensor }: ArrayOption): Float32Array {
  const levels = new Float32Array(tensor.data.length);
  toPlanar(tensor.data, spaceOf(tensor.shape), levels);
  return levels;
}

function likelihoodOf(sigma: ArrayOption, measurement: Measurement, arena: Arena): Likelihood {
  const { range } = measurement.operator;
  const { shape } = sigma.tensor;
  if (!sameShape(shape, shapeOf(range)) && !sameShape(shape, range.extent)) {
    const [found, wanted] = [shape, shapeOf(range)].map(describeShape);
    refuse(sigma, `is ${found}, and the observation is ${wanted}. Give a level for each pixel.`);
  }
  const levels = levelsOf(sigma);
  const precisions = measuredFlags(measurement, arena);
  let [count, logarithms, least, greatest] = [0, 0, Infinity, 0];
  for (let i = 0; i < precisions.length; i++) {
    const level = levels[i % levels.length];
    if (precisions[i] > 0) {
      precisions[i] = 1 / (level * level);
      if (!(level > 0 && precisions[i] > 0 && precisions[i] < Infinity)) {
        refuse(sigma, `holds ${level}. Give positive levels, or mask the pixels that have none.`);
      }
      count++;
      logarithms += Math.log(level);
    }
    least = Math.min(least, precisions[i]);
    greatest = Math.max(greatest, precisions[i]);
  }
  return likelihoodFrom(
    {
      entries: squaresOf(
        measurement.observation,
        () => precisions,
        () => 1,
        arena,
      ),
      curvature: { least, greatest, typical: Math.exp((-2 * logarithms) / count) },
      caps: precisions,
      constant: () => logarithms + (count * Math.log(2 * Math.PI)) / 2,
    },
    measurement,
    arena,
  );
}

export function unevenGaussian(sigma: ArrayOption): Noise {
  const planar = lazy(() => levelsOf(sigma));
  return {
    simulate(clean, random, out): void {
      const levels = planar();
      if (![1, 2, 3].includes(out.length / levels.length) || levels.some((level) => level < 0)) {
        refuse(sigma, `must hold a level of at least 0 for each of ${out.length} measurements.`);
      }
      random.normals(out);
      for (let i = 0; i < out.length; i++) {
        out[i] = clean[i] + levels[i % levels.length] * out[i];
      }
    },
    likelihood: (measurement, arena) => likelihoodOf(sigma, measurement, arena),
  };
}
