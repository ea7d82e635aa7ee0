// Coils' sensitivity maps: from a file, from the centre of k-space, or of a simulated ring.
import { Arena, type Vector } from '../../../numerics/arena.ts';
import { type Complex, complexParts, timesConjugate } from '../../../numerics/complex.ts';
import { InputError } from '../../../numerics/failure.ts';
import { centringOf } from '../../../numerics/fourier/centred.ts';
import { complexTransform } from '../../../numerics/fourier/complex.ts';
import { complexSpace, type Plane, toPlanar } from '../../../numerics/space.ts';
import { describeShape, sameShape } from '../../../numerics/tensor.ts';
import { multiply } from '../../../numerics/vector.ts';
import type { ArrayOption } from '../../options.ts';

const FIELD: string = 'operator.coils';
/** Samples on each side of the centre. More would let the anatomy and the noise into the maps. */
const MOST_REACH: number = 16;
const LEAST_REACH: number = 2;
/** Of the simulated coils, in half-widths of the picture. */
const RING_RADIUS: number = 1.5;

/** Σ|s|² at each pixel. */
export function coverageOf(maps: readonly Complex[]): Float32Array {
  const total = new Float32Array(maps[0].real.length);
  for (const { real, imaginary } of maps) {
    for (let i = 0; i < total.length; i++) {
      total[i] += real[i] ** 2 + imaginary[i] ** 2;
    }
  }
  return total;
}

function normalised(maps: Complex[], arena: Arena): Complex[] {
  const gains = arena.copyOf(coverageOf(maps).map((total) => (total > 0 ? total ** -0.5 : 0)));
  for (const part of maps.flatMap(({ real, imaginary }) => [real, imaginary])) {
    multiply(part, part, gains);
  }
  return maps;
}

function emptyMaps(count: number, { rows, columns }: Plane, arena: Arena): Complex[] {
  return complexParts(arena.vector(2 * count * rows * columns), count);
}

export function uniformCoil(plane: Plane, arena: Arena): Complex[] {
  const maps = emptyMaps(1, plane, arena);
  maps[0].real.fill(1);
  return maps;
}

/** Straight wires around the picture, each with a field that falls as 1/r and turns about it. */
export function ringOfCoils(count: number, plane: Plane, arena: Arena): Complex[] {
  const { rows, columns } = plane;
  const maps = emptyMaps(count, plane, arena);
  maps.forEach(({ real, imaginary }, c) => {
    const [cos, sin] = [Math.cos, Math.sin].map((wave) => wave((2 * Math.PI * c) / count));
    for (let i = 0; i < real.length; i++) {
      const u = (2 * (i % columns) + 1) / columns - 1;
      const v = (2 * Math.floor(i / columns) + 1) / rows - 1;
      const [toward, aside] = [RING_RADIUS - u * cos - v * sin, u * sin - v * cos];
      real[i] = toward / (toward ** 2 + aside ** 2);
      imaginary[i] = aside / (toward ** 2 + aside ** 2);
    }
  });
  return normalised(maps, arena);
}

/** The maps of a file, as they are. */
export function givenCoils({ tensor, label }: ArrayOption, plane: Plane, arena: Arena): Complex[] {
  const { rows, columns } = plane;
  const extent = tensor.isComplex ? tensor.shape.slice(0, -1) : tensor.shape;
  if (extent.length > 3 || !sameShape(extent.slice(-2), [rows, columns])) {
    throw new InputError(
      FIELD,
      `${label} is ${describeShape(extent)}. Give maps of (coils, ${rows}, ${columns}).`,
    );
  }
  if (!tensor.data.every(Number.isFinite) || tensor.data.every((value) => value === 0)) {
    throw new InputError(FIELD, `${label} is all zero, or holds NaN. Use 0 only outside the body.`);
  }
  const count = extent.at(-3) ?? 1;
  const whole = arena.vector(2 * count * rows * columns);
  toPlanar(tensor.data, tensor.isComplex ? complexSpace(extent) : { extent, channels: 1 }, whole);
  return complexParts(whole, count);
}

/** How far the fully sampled block about the centre reaches, down and across. */
function calibrationReach(sampled: Uint8Array, { rows, columns }: Plane): number[] {
  const limits = [rows, columns].map((length) => Math.min(MOST_REACH, (length - 1) >> 1));
  function isFull([down, across]: readonly number[]): boolean {
    for (let row = (rows >> 1) - down; row <= (rows >> 1) + down; row++) {
      const middle = row * columns + (columns >> 1);
      if (sampled.subarray(middle - across, middle + across + 1).includes(0)) {
        return false;
      }
    }
    return true;
  }
  let reach = [0, 0];
  for (let turn = 0; turn < 2 * MOST_REACH; turn++) {
    const wider = reach.with(turn % 2, reach[turn % 2] + 1);
    reach = wider[turn % 2] <= limits[turn % 2] && isFull(wider) ? wider : reach;
  }
  return reach;
}

/**
 * Each coil's blurred picture over their root sum of squares (McKenzie et al. 2002). The maps so
 * take up the slow part of the picture's phase, and leave it nearly real.
 */
export function estimateCoils(
  y: Vector,
  sampled: Uint8Array,
  plane: Plane,
  arena: Arena,
): Complex[] {
  const { rows, columns } = plane;
  const reach = calibrationReach(sampled, plane);
  if (Math.min(...reach) < LEAST_REACH) {
    const side = 2 * LEAST_REACH + 1;
    throw new InputError(
      FIELD,
      `is missing, and k-space has no fully sampled ${side}×${side} block at its centre to estimate ` +
        'the maps from. Give maps, or apply fftshift if the centre is at the corners.',
    );
  }
  const count = y.length / (2 * rows * columns);
  const maps = emptyMaps(count, plane, arena);
  const taper = (offset: number, axis: number): number =>
    Math.cos((Math.PI * offset) / (2 * reach[axis] + 2));
  Arena.scoped((scratch) => {
    const { before, after } = centringOf(plane, scratch);
    const transform = complexTransform([rows, columns], scratch);
    complexParts(y, count).forEach((coil, c) => {
      const map = maps[c];
      for (let down = -reach[0]; down <= reach[0]; down++) {
        for (let across = -reach[1]; across <= reach[1]; across++) {
          const i = ((rows >> 1) + down) * columns + (columns >> 1) + across;
          const weight = (taper(down, 0) * taper(across, 1)) ** 2;
          map.real[i] = weight * coil.real[i];
          map.imaginary[i] = weight * coil.imaginary[i];
        }
      }
      timesConjugate(map, map, after);
      transform(map.imaginary, map.real);
      timesConjugate(map, map, before);
    });
  });
  return normalised(maps, arena);
}
