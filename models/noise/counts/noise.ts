// What all the noise models that count photons share.
import { z } from 'zod';
import type { Arena, Vector } from '../../../numerics/arena.ts';
import { CountKernels, LEAST_RATE } from '../../../numerics/counts.ts';
import { InputError } from '../../../numerics/failure.ts';
import { lazy } from '../../../numerics/lazy.ts';
import { countMeasured, likelihoodFrom, measuredFlags } from '../entries.ts';
import type { EntryLikelihood, Likelihood, Measurement, Noise } from '../noise.ts';
import { capsOf } from './caps.ts';
import { type Detector, meanOver } from './law.ts';

export const backgroundOption: z.ZodDefault<z.ZodNumber> = z
  .number()
  .min(0)
  .default(0)
  .describe(
    'stray light and dark current, in the units of the result, which add to the clean measurement',
  );

function kernelsOf({ law, gain, background }: Detector, counts: Vector): CountKernels {
  return new CountKernels(counts, law, 1 / gain, background / gain);
}

function entriesOf(detector: Detector, counts: Vector, arena: Arena): EntryLikelihood {
  const { law, gain, background } = detector;
  const kernels = kernelsOf(detector, counts);
  const twin = lazy(() => {
    const drawn = arena.vector(counts.length);
    return { drawn, entries: entriesOf(detector, drawn, arena) };
  });
  return {
    // In float64, since a Metropolis test takes the small difference of two such sums.
    energy(u): number {
      let sum = 0;
      for (let i = 0; i < counts.length; i++) {
        if (!Number.isNaN(counts[i])) {
          sum += law.energy(Math.max((u[i] + background) / gain, LEAST_RATE), counts[i]);
        }
      }
      return sum;
    },
    slope: (u, out) => kernels.slope(u, out),
    curvature: (u, out) => kernels.curvature(u, out),
    prox: (v, step, out) => kernels.prox(v, step, out),
    perturbed(random): EntryLikelihood {
      const { drawn, entries } = twin();
      for (let i = 0; i < counts.length; i++) {
        drawn[i] = Number.isNaN(counts[i]) ? counts[i] : law.draw(law.likeliest(counts[i]), random);
      }
      return entries;
    },
  };
}

export function countLikelihood(
  detector: Detector,
  measurement: Measurement,
  arena: Arena,
): Likelihood {
  const { law, gain, background, zero, unit } = detector;
  const { observation } = measurement;
  const counts = measuredFlags(measurement, arena);
  for (let i = 0; i < counts.length; i++) {
    counts[i] = counts[i] > 0 ? detector.admit((observation[i] - zero) / unit) : Number.NaN;
  }
  const measured = countMeasured(measurement);
  const seen = law.usual?.(counts) ?? meanOver(counts, law.likeliest);
  // A picture with no photon at all is as if it had one.
  const usual = Math.max(seen, 1 / (measured * law.exposure(1)));
  const rates = { scale: 1 / gain, shift: background / gain, usual };
  const { caps, orders, greatest } = capsOf(law, counts, rates, arena);
  const typical = law.information(usual) / gain ** 2;
  const kernels = kernelsOf(detector, counts);
  return likelihoodFrom(
    {
      entries: entriesOf(detector, counts, arena),
      curvature: { least: 0, greatest: Math.max(greatest, typical), typical },
      caps,
      isNonNegative: true,
      // The kernel divides by the cap, which an entry with no curvature at all would leave at zero.
      cappedSlope: (u, floor, out) =>
        kernels.cappedSlope(u, orders, caps, Math.max(floor, typical / 1e6), out),
      constant: lazy(() => measured * (meanOver(counts, law.constant) + Math.log(unit))),
      clean(out): void {
        for (let i = 0; i < counts.length; i++) {
          const rate = law.guess?.(counts[i], usual) ?? law.likeliest(counts[i]);
          out[i] = Math.max(0, gain * rate - background);
        }
      },
    },
    measurement,
    arena,
  );
}

/** A negative rate, as a filter's ringing may leave, counts as zero. */
export function countNoise(detector: Detector): Noise {
  const { law, gain, background, zero, unit } = detector;
  return {
    simulate(clean, random, out): void {
      for (let i = 0; i < out.length; i++) {
        out[i] = zero + unit * law.draw(Math.max(0, (clean[i] + background) / gain), random);
      }
      if (out.includes(Infinity)) {
        throw new InputError(
          'noise.background',
          'a black pixel would wait for ever for its first photon. Give a positive background.',
        );
      }
    },
    likelihood: (measurement, arena) => countLikelihood(detector, measurement, arena),
  };
}
