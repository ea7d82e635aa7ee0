import { InputError } from '../../../numerics/failure.ts';
import type { Plane } from '../../../numerics/space.ts';
import { countOf, sameShape, type Tensor } from '../../../numerics/tensor.ts';
import type { Convention } from './convention.ts';
import type { Conversion } from './conversion.ts';
import type { GraphCalls } from './graph-calls.ts';
import { MODEL_FIELD } from './signature.ts';
import { type Span, spansOf, type TileOptions } from './tiling.ts';

interface Tile {
  /** Where its picture starts among the planes. */
  readonly offset: number;
  readonly down: Span;
  readonly across: Span;
}

/** Is given one row of a tile: its start and stride in the batch, and its start among the planes. */
type RowVisitor = (at: number, stride: number, row: number, across: Span) => void;

/** Small pictures share a call up to this many pixels. More would only leave the cache. */
const BATCH_PIXELS: number = 2 ** 16;

/** A function of its own: in a closure, the loop would fetch each of these again for every pixel. */
function gatherRow(
  data: Float32Array,
  at: number,
  stride: number,
  planes: Float32Array,
  row: number,
  sources: Span['sources'],
  scale: number,
): void {
  for (let c = 0, count = sources.length; c < count; c++) {
    data[at + c * stride] = scale * planes[row + sources[c]];
  }
}

/** The kept part of a row is never mirrored, so its pixels follow one another. */
function scatterRow(
  data: Float32Array,
  at: number,
  stride: number,
  planes: Float32Array,
  row: number,
  { sources, from, to }: Span,
): void {
  if (stride === 1) {
    planes.set(data.subarray(at + from, at + to), row + sources[from]);
    return;
  }
  for (let c = from; c < to; c++) {
    planes[row + sources[c]] = data[at + c * stride];
  }
}

/**
 * A network on any number of pictures of one size, each given as its channels' planes in turn.
 * It pads, tiles and batches them, and drops any learned variances from the output.
 */
export class TiledNetwork {
  private readonly down: Span[];
  private readonly across: Span[];
  private readonly rows: number;
  private readonly columns: number;
  private outputChannels: number | undefined;
  /** Kept between calls, since fresh pages cost more than filling them. */
  private input: Tensor | undefined;

  constructor(
    private readonly graph: GraphCalls,
    private readonly convention: Convention,
    private readonly plane: Plane,
    options: TileOptions,
  ) {
    const { signature } = graph;
    this.down = spansOf(plane.rows, convention.multiple, signature.rows, options);
    this.across = spansOf(plane.columns, convention.multiple, signature.columns, options);
    this.rows = this.down[0].sources.length;
    this.columns = this.across[0].sources.length;
  }

  /** out = network(scale·u, condition) */
  forward(u: Float32Array, conversion: Conversion, out: Float32Array): void {
    for (const tiles of this.batchesOf(u)) {
      const input = this.gather(u, tiles, conversion);
      this.scatter(this.graph.forward(input, conversion.condition), tiles, out);
    }
  }

  /** As `forward`, and gradient = the gradient of ⟨cotangent, out⟩ by u. */
  backward(
    u: Float32Array,
    conversion: Conversion,
    cotangent: Float32Array,
    out: Float32Array,
    gradient: Float32Array,
  ): void {
    const { scale, condition } = conversion;
    gradient.fill(0);
    for (const tiles of this.batchesOf(u)) {
      const input = this.gather(u, tiles, conversion);
      this.outputChannels ??= this.channelsIn(this.graph.forward(input, condition), tiles);
      const seed = this.blank(tiles, this.outputChannels);
      this.eachRow(tiles, this.outputChannels, 'kept', (at, stride, row, { sources, from, to }) => {
        for (let c = from; c < to; c++) {
          seed.data[at + c * stride] = cotangent[row + sources[c]];
        }
      });
      const [output, { data }] = this.graph.backward(input, condition, seed);
      this.scatter(output, tiles, out);
      this.eachRow(tiles, this.inputChannels, 'all', (at, stride, row, { sources }) => {
        for (let c = 0; c < sources.length; c++) {
          gradient[row + sources[c]] += scale * data[at + c * stride];
        }
      });
    }
  }

  private get inputChannels(): number {
    return this.convention.channels + Number(this.convention.noiseInput === 'channel');
  }

  private batchesOf(u: Float32Array): Tile[][] {
    const length = this.convention.channels * this.plane.rows * this.plane.columns;
    const tiles = Array.from({ length: u.length / length }, (_, picture) =>
      this.down.flatMap((down) =>
        this.across.map((across): Tile => ({ offset: picture * length, down, across })),
      ),
    ).flat();
    const size = this.graph.signature.batch ?? Math.ceil(BATCH_PIXELS / (this.rows * this.columns));
    return Array.from({ length: Math.ceil(tiles.length / size) }, (_, batch) =>
      tiles.slice(batch * size, (batch + 1) * size),
    );
  }

  private shapeOf(tiles: readonly Tile[], channels: number): number[] {
    const batch = this.graph.signature.batch ?? tiles.length;
    return this.convention.layout === 'channels-first'
      ? [batch, channels, this.rows, this.columns]
      : [batch, this.rows, this.columns, channels];
  }

  private blank(tiles: readonly Tile[], channels: number): Tensor {
    const shape = this.shapeOf(tiles, channels);
    return { shape, data: new Float32Array(countOf(shape)) };
  }

  private gather(u: Float32Array, tiles: readonly Tile[], conversion: Conversion): Tensor {
    const { scale, condition } = conversion;
    if (!this.input || !sameShape(this.input.shape, this.shapeOf(tiles, this.inputChannels))) {
      this.input = this.blank(tiles, this.inputChannels);
    }
    const { input } = this;
    const { data } = input;
    // Nothing of the last call may stay, even in the places of a batch that no tile takes.
    data.fill(this.convention.noiseInput === 'channel' ? condition : 0);
    this.eachRow(tiles, this.inputChannels, 'all', (at, stride, row, { sources }) =>
      gatherRow(data, at, stride, u, row, sources, scale),
    );
    return input;
  }

  private scatter(output: Tensor, tiles: readonly Tile[], out: Float32Array): void {
    const { data } = output;
    this.outputChannels = this.channelsIn(output, tiles);
    this.eachRow(tiles, this.outputChannels, 'kept', (at, stride, row, across) =>
      scatterRow(data, at, stride, out, row, across),
    );
  }

  private channelsIn({ shape }: Tensor, tiles: readonly Tile[]): number {
    const { channels } = this.convention;
    const found = [channels, 2 * channels].find((n) => sameShape(shape, this.shapeOf(tiles, n)));
    if (!found) {
      throw new InputError(
        MODEL_FIELD,
        `returns [${shape}] for pictures of [${this.shapeOf(tiles, channels)}]. Give a ` +
          'network that keeps their shape, or the prior.multiple with which it does.',
      );
    }
    return found;
  }

  /** Visits the picture's own channels in a batch that has `depth` of them. */
  private eachRow(
    tiles: readonly Tile[],
    depth: number,
    which: 'all' | 'kept',
    visit: RowVisitor,
  ): void {
    const { rows, columns, plane, convention } = this;
    const [channelStride, stride] =
      convention.layout === 'channels-first' ? [rows * columns, 1] : [1, depth];
    tiles.forEach(({ offset, down, across }, index) => {
      const [first, end] = which === 'all' ? [0, rows] : [down.from, down.to];
      for (let channel = 0; channel < convention.channels; channel++) {
        const start = index * depth * rows * columns + channel * channelStride;
        for (let r = first; r < end; r++) {
          const row = offset + (channel * plane.rows + down.sources[r]) * plane.columns;
          visit(start + r * columns * stride, stride, row, across);
        }
      }
    });
  }
}
