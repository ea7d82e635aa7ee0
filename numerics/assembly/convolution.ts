// Direct correlation, and the padding around it.
import { sumNineTaps, sumTaps, TAP } from './convolution/taps';
import { storeWithin } from './lanes/store';

/** Correlates an array that already has its margins. */
export function correlateTaps(
  rows: usize,
  bytes: usize,
  out: usize,
  x: usize,
  pitch: usize,
  taps: usize,
  pairs: usize,
  singles: usize,
): void {
  for (let row: usize = 0; row < rows; row++) {
    sumTaps(bytes, out + row * bytes, x + row * pitch, taps, pairs, singles);
  }
}

/** Fills `count` margin values. Each is two offsets into the line: its own, and its source's. */
function fillMargins(line: usize, margins: usize, count: usize): void {
  for (const end = margins + 8 * count; margins < end; margins += 8) {
    store<f32>(line + load<usize>(margins), load<f32>(line + load<usize>(margins, 4)));
  }
}

/** The address of the row that `rowMap` names at an offset. A negative entry means zeros. */
function rowAt(rowMap: usize, x: usize, pitch: usize, zeros: usize): usize {
  const row = load<i32>(rowMap);
  return select(zeros, x + <usize>row * pitch, row < 0);
}

/**
 * Correlates with a kernel of rank one in a single pass: each output row is summed down the
 * columns into `line`, after `left` bytes of margin, and then along it. The offsets of the taps
 * `down` are into `rowMap`; `resolved` is a copy of them in which addresses are written.
 * `nine` is the address of the weights across if they are nine and symmetric, and otherwise 0.
 */
export function correlateSeparable(
  rows: usize,
  bytes: usize,
  out: usize,
  x: usize,
  pitch: usize,
  rowMap: usize,
  zeros: usize,
  down: usize,
  resolved: usize,
  downPairs: usize,
  downSingles: usize,
  line: usize,
  left: usize,
  margins: usize,
  marginCount: usize,
  across: usize,
  acrossPairs: usize,
  acrossSingles: usize,
  nine: usize,
): void {
  const unrolled: usize = nine === 0 ? 0 : bytes & ~15;
  // A kernel of one column, as through a volume's planes, needs no second direction.
  const isColumn =
    acrossPairs === 0 &&
    acrossSingles === 1 &&
    load<usize>(across) === left &&
    load<f32>(across, 8) === 1 &&
    pitch === bytes;
  for (let row: usize = 0; row < rows; row++, rowMap += 4, out += bytes) {
    for (let tap: usize = 0; tap < (downPairs + downSingles) * TAP; tap += TAP) {
      const a = inline.always(rowAt(rowMap + load<usize>(down + tap), x, pitch, zeros));
      const b = inline.always(rowAt(rowMap + load<usize>(down + tap, 4), x, pitch, zeros));
      store<usize>(resolved + tap, a);
      store<usize>(resolved + tap, b, 4);
    }
    sumTaps(pitch, isColumn ? out : line + left, 0, resolved, downPairs, downSingles);
    if (isColumn) {
      continue;
    }
    fillMargins(line, margins, marginCount);
    sumNineTaps(unrolled, out, line, nine);
    sumTaps(bytes - unrolled, out + unrolled, line + unrolled, across, acrossPairs, acrossSingles);
  }
}

/** Copies x into a larger array, and fills its margins. What maps to nothing is left alone. */
export function padPlane(
  rows: usize,
  outPitch: usize,
  out: usize,
  x: usize,
  pitch: usize,
  rowMap: usize,
  left: usize,
  margins: usize,
  marginCount: usize,
): void {
  for (let row: usize = 0; row < rows; row++, out += outPitch) {
    const source = load<i32>(rowMap + 4 * row);
    if (source >= 0) {
      const from = x + <usize>source * pitch;
      for (let i: usize = 0; i < pitch; i += 16) {
        inline.always(storeWithin(out + left + i, v128.load(from + i), pitch - i));
      }
      fillMargins(out, margins, marginCount);
    }
  }
}

/** The adjoint of `padPlane`: adds each value of `padded`, which is lost, to its source in x. */
export function foldPlane(
  rows: usize,
  paddedPitch: usize,
  padded: usize,
  x: usize,
  pitch: usize,
  rowMap: usize,
  left: usize,
  margins: usize,
  marginCount: usize,
): void {
  for (let row: usize = 0; row < rows; row++, padded += paddedPitch) {
    const source = load<i32>(rowMap + 4 * row);
    if (source >= 0) {
      for (let margin = margins; margin < margins + 8 * marginCount; margin += 8) {
        const inner = padded + load<usize>(margin, 4);
        store<f32>(inner, load<f32>(inner) + load<f32>(padded + load<usize>(margin)));
      }
      const to = x + <usize>source * pitch;
      for (let i: usize = 0; i < pitch; i += 16) {
        const sum = f32x4.add(v128.load(to + i), v128.load(padded + left + i));
        inline.always(storeWithin(to + i, sum, pitch - i));
      }
    }
  }
}

export function cropPlane(rows: usize, bytes: usize, out: usize, x: usize, pitch: usize): void {
  for (let row: usize = 0; row < rows; row++, out += bytes, x += pitch) {
    for (let i: usize = 0; i < bytes; i += 16) {
      inline.always(storeWithin(out + i, v128.load(x + i), bytes - i));
    }
  }
}

export function clearPlane(bytes: usize, out: usize): void {
  for (let i: usize = 0; i < bytes; i += 16) {
    inline.always(storeWithin(out + i, f32x4.splat(0), bytes - i));
  }
}
