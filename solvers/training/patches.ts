import { type Picture, unpackPictures } from '../../models/pictures/picture-set.ts';
import type { RandomStream } from '../../numerics/random.ts';
import type { DataOptions, Split } from './data.ts';

function below(count: number, random: RandomStream): number {
  return Math.floor(count * random.uniform());
}

/** Draws examples: any picture with the same chance, any square of it, then the augmentation. */
export class Patches {
  /** Channels, rows and columns. */
  readonly shape: readonly number[];
  readonly isEmpty: boolean;
  private readonly given: readonly Picture[];
  private readonly generated: readonly Picture[];

  constructor(
    split: Split,
    private readonly options: DataOptions,
  ) {
    this.shape = [options.channels, options.patch, options.patch];
    this.given = unpackPictures(split.given);
    this.generated = unpackPictures(split.generated);
    this.isEmpty = this.given.length + this.generated.length === 0;
  }

  draw(out: Float32Array, random: RandomStream): void {
    const { given, generated, options } = this;
    const wantsLeaves = random.uniform() < (options.leaves?.share ?? 0);
    const pictures =
      given.length === 0 || (wantsLeaves && generated.length > 0) ? generated : given;
    this.crop(out, pictures[below(pictures.length, random)], random);
    if (options.augment.contrast > 0) {
      this.relight(out, random);
    }
  }

  private crop(out: Float32Array, picture: Picture, random: RandomStream): void {
    const { channels, rows, columns, data } = picture;
    const { patch, augment } = this.options;
    const corner = below(rows - patch + 1, random) * columns + below(columns - patch + 1, random);
    const drawn = augment.flips ? below(8, random) : 0;
    const flips = augment.flips === 'mirror' ? drawn & 2 : drawn;
    const strides = [flips & 1 ? -columns : columns, flips & 2 ? -1 : 1];
    const start = corner - (patch - 1) * (Math.min(0, strides[0]) + Math.min(0, strides[1]));
    const [down, across] = flips & 4 ? strides.reverse() : strides;
    for (let channel = 0, at = 0; channel < channels; channel++) {
      for (let row = 0; row < patch; row++) {
        const line = channel * rows * columns + start + row * down;
        for (let column = 0; column < patch; column++) {
          out[at++] = data[line + column * across];
        }
      }
    }
  }

  /** Scales and shifts the values, no further than keeps them between black and white. */
  private relight(out: Float32Array, random: RandomStream): void {
    const { contrast } = this.options.augment;
    let [low, high] = [out[0], out[0]];
    for (let at = 1; at < out.length; at++) {
      low = Math.min(low, out[at]);
      high = Math.max(high, out[at]);
    }
    const gain = Math.min(2 ** (contrast * (2 * random.uniform() - 1)), 1 / (high - low));
    const reach = (gain * (high - low)) / 2;
    const middle = (low + high) / 2;
    const wanted = middle + contrast * (random.uniform() - middle);
    const shift = Math.min(1 - reach, Math.max(reach, wanted)) - gain * middle;
    for (let at = 0; at < out.length; at++) {
      out[at] = gain * out[at] + shift;
    }
  }
}
