// The questions that a job asks under `output`, and their answers.
import { hideBox } from '../models/operators/mask/patterns.ts';
import { InputError } from '../numerics/failure.ts';
import type { Space } from '../numerics/space.ts';
import { countOf, describeShape, sameShape, type Tensor } from '../numerics/tensor.ts';
import type { Gauge, PooledInquiry, Questions } from '../posterior/inquiry.ts';
import { quantileOf, sortDefined } from '../posterior/order-statistics.ts';
import type { OutputOptions, RegionOptions } from './job/output.ts';

/** The mean of a region's values, over all channels. */
export type RegionAnswer = {
  readonly name: string;
  readonly pixels: number;
  readonly mean: number;
  readonly std: number;
  readonly lower: number;
  readonly upper: number;
};

/** Each `array` names an NPY file. */
export type Answers = {
  readonly scales: readonly { side: number; array: string; medianStd: number }[];
  readonly thresholds: readonly { threshold: number; array: string; expectedCount: number }[];
  readonly regions: readonly RegionAnswer[];
};

export const USUAL_POINTS: number = 1023;

/** Its pixels' places in one channel. */
function pixelsOf({ mask, box }: RegionOptions, { extent }: Space, field: string): Int32Array {
  const outside = new Uint8Array(countOf(extent)).fill(1);
  if (box) {
    hideBox(box, { extent, channels: 1 }, outside, `${field}.box`);
  } else if (mask && !sameShape(mask.tensor.shape, extent)) {
    throw new InputError(
      `${field}.mask`,
      `${mask.label} is ${describeShape(mask.tensor.shape)}, and the result will be ${describeShape(extent)}. Give a mask of that shape.`,
    );
  }
  const inside: number[] = [];
  for (let at = 0; at < outside.length; at++) {
    if (mask ? mask.tensor.data[at] !== 0 : outside[at] === 0) {
      inside.push(at);
    }
  }
  if (inside.length === 0) {
    throw new InputError(
      `${field}.mask`,
      'is zero throughout. Mark the region with non-zero values.',
    );
  }
  return Int32Array.from(inside);
}

function regionsOf({ regions }: OutputOptions, space: Space): Int32Array[] {
  return regions.map((region, k) => pixelsOf(region, space, `output.regions.${k}`));
}

/** The regions' gauges come first. Throws an InputError where a region does not fit the space. */
export function questionsOf(
  output: OutputOptions,
  space: Space,
  others: readonly Gauge[] = [],
  points: number = USUAL_POINTS,
): Questions {
  const area = countOf(space.extent);
  const gauges = regionsOf(output, space).map(
    (pixels, k): Gauge => ({
      name: `region ${output.regions[k].name}`,
      read(draw): number {
        let sum = 0;
        for (let start = 0; start < draw.length; start += area) {
          for (const pixel of pixels) {
            sum += draw[start + pixel];
          }
        }
        return sum / (pixels.length * space.channels);
      },
    }),
  );
  const isPicture = space.extent.length > 1;
  const scales = [...new Set(output.scales)].filter(
    (side) => isPicture && side < Math.max(...space.extent),
  );
  return { space, scales, thresholds: output.thresholds, gauges: [...gauges, ...others], points };
}

function regionAnswers(output: OutputOptions, space: Space, pooled: PooledInquiry): RegionAnswer[] {
  return regionsOf(output, space).map(({ length }, k) => {
    const values = Float64Array.from(pooled.traces[k].flatMap((trace) => [...trace])).sort();
    const mean = values.reduce((sum, value) => sum + value) / values.length;
    const squares = values.reduce((sum, value) => sum + (value - mean) ** 2, 0);
    return {
      name: output.regions[k].name,
      pixels: length,
      mean,
      std: Math.sqrt(squares / (values.length - 1)),
      lower: quantileOf(values, (1 - output.level) / 2),
      upper: quantileOf(values, (1 + output.level) / 2),
    };
  });
}

/** The answers for the summary, and the arrays that they name. */
export function answer(
  output: OutputOptions,
  pooled: PooledInquiry,
): { answers: Answers; arrays: Record<string, Tensor> } {
  const { questions } = pooled;
  const arrays: Record<string, Tensor> = {};
  const scales = pooled.coarseMaps().map((map, k) => {
    const side = questions.scales[k];
    const array = `std-${side}`;
    arrays[array] = map;
    return { side, array, medianStd: quantileOf(sortDefined(map.data), 0.5) };
  });
  const thresholds = pooled.exceedanceMaps().map((map, k) => {
    const array = `exceedance-${k + 1}`;
    arrays[array] = map;
    const expectedCount = map.data.reduce((sum, probability) => sum + probability, 0);
    return { threshold: questions.thresholds[k], array, expectedCount };
  });
  const regions = regionAnswers(output, questions.space, pooled);
  return { answers: { scales, thresholds, regions }, arrays };
}
