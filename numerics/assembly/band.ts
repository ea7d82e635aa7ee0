// A band is a copy of a few lines of a picture, rows or columns, which stays in the cache while
// every view is projected. Its lines are `pitch` bytes apart, with zeros between them. In the
// picture, lines are `across` bytes apart and their pixels `along` bytes.
import { transpose } from './lanes/transpose';

/** Moves a block of 4×4 pixels, as `fillBand` or the other way. */
function moveBlock(
  band: usize,
  pitch: usize,
  picture: usize,
  across: usize,
  along: usize,
  fills: bool,
): void {
  if (along !== 4) {
    if (fills) {
      inline.always(transpose(band, pitch, picture, along));
    } else {
      inline.always(transpose(picture, along, band, pitch));
    }
    return;
  }
  for (let line: usize = 0; line < 4; line++, band += pitch, picture += across) {
    v128.store(fills ? band : picture, v128.load(fills ? picture : band));
  }
}

/** Moves all the whole blocks, in the order in which the picture holds them. */
function moveBlocks(
  length: usize,
  count: usize,
  band: usize,
  pitch: usize,
  picture: usize,
  across: usize,
  along: usize,
  fills: bool,
): void {
  const isByRows = along === 4;
  for (let i: usize = 0; i + 4 <= (isByRows ? count : length); i += 4) {
    for (let j: usize = 0; j + 4 <= (isByRows ? length : count); j += 4) {
      const line = isByRows ? i : j;
      const k = isByRows ? j : i;
      const pixel = picture + line * across + k * along;
      inline.always(moveBlock(band + line * pitch + 4 * k, pitch, pixel, across, along, fills));
    }
  }
}

/** Copies `count` lines from a picture to a band. */
export function fillBand(
  length: usize,
  count: usize,
  band: usize,
  pitch: usize,
  picture: usize,
  across: usize,
  along: usize,
): void {
  inline.always(moveBlocks(length, count, band, pitch, picture, across, along, true));
  for (let line: usize = 0; line < count; line++, band += pitch) {
    for (let k: usize = line < (count & ~3) ? length & ~3 : 0; k < length; k++) {
      store<f32>(band + 4 * k, load<f32>(picture + line * across + k * along));
    }
  }
}

/** The reverse of `fillBand`. */
export function emptyBand(
  length: usize,
  count: usize,
  band: usize,
  pitch: usize,
  picture: usize,
  across: usize,
  along: usize,
): void {
  inline.always(moveBlocks(length, count, band, pitch, picture, across, along, false));
  for (let line: usize = 0; line < count; line++, band += pitch) {
    for (let k: usize = line < (count & ~3) ? length & ~3 : 0; k < length; k++) {
      store<f32>(picture + line * across + k * along, load<f32>(band + 4 * k));
    }
  }
}

/** On kernel memory this is much faster than a typed array's `fill`, which writes atomically. */
export function zero(bytes: usize, out: usize): void {
  memory.fill(out, 0, bytes);
}
