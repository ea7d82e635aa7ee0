import type { Arena, Vector } from '../../../numerics/arena.ts';
import { InputError } from '../../../numerics/failure.ts';
import type { Space } from '../../../numerics/space.ts';
import { describeShape } from '../../../numerics/tensor.ts';
import { combine } from '../../../numerics/vector.ts';
import type { Denoiser } from '../../priors/prior.ts';
import { conventionOf } from './convention.ts';
import { type Conversion, Converter, type Levels } from './conversion.ts';
import type { GraphCalls } from './graph-calls.ts';
import { MODEL_FIELD } from './signature.ts';
import { TiledNetwork } from './tiled-network.ts';
import type { TileOptions } from './tiling.ts';
import { type Range, Units } from './units.ts';

/**
 * A network as D(x, σ), in the job's units. It takes a volume plane by plane, and a complex picture
 * as its real and imaginary parts.
 */
export class NetworkDenoiser implements Denoiser {
  readonly levels: Levels;
  readonly isMean: boolean;
  readonly range: Range;
  private readonly converter: Converter;
  private readonly network: TiledNetwork;
  private readonly units: Units;
  /** By length, since a solver's batches come in a size or two. */
  private readonly buffers = new Map<number, Vector[]>();

  constructor(
    graph: GraphCalls,
    { extent, channels, isComplex }: Space,
    [black, white]: Range,
    tiles: TileOptions,
    private readonly arena: Arena,
  ) {
    const convention = conventionOf(graph.stated, graph.signature);
    const [rows, columns] = extent.slice(-2);
    if (!(rows > 1 && columns > 1)) {
      throw new InputError(
        'prior.kind',
        `a denoiser works on pictures, and the unknown is ${describeShape(extent)}. ` +
          'Use another prior, such as tv.',
      );
    }
    if (convention.channels > channels) {
      throw new InputError(
        MODEL_FIELD,
        'is a colour network, and the data is grey. Give a grey one, or none for the shipped one.',
      );
    }
    this.converter = new Converter(convention, graph.signature.isStepped);
    this.network = new TiledNetwork(graph, convention, { rows, columns }, tiles);
    // White is the greatest magnitude, and each part takes either sign.
    this.range = isComplex ? [-white, white] : [black, white];
    const mixesColour = convention.channels < channels && !isComplex;
    this.units = new Units(this.range, convention.range, mixesColour, rows * columns);
    const { least, greatest } = this.converter.levels;
    this.levels = { least: least / this.units.gain, greatest: greatest / this.units.gain };
    this.isMean = convention.prediction !== 'consistency';
  }

  nearest(noiseLevel: number): number {
    return this.converter.nearest(noiseLevel * this.units.gain) / this.units.gain;
  }

  denoise(x: Vector, noiseLevel: number, out: Vector): void {
    const conversion = this.converter.serve(noiseLevel, this.units.gain);
    const [u, output] = this.workSpace(2, x.length);
    this.units.toNetwork(x, u);
    this.network.forward(u, conversion, output);
    this.units.toJob(blend(u, output, conversion), out);
  }

  vjp(x: Vector, noiseLevel: number, cotangent: Vector, out: Vector, denoised?: Vector): void {
    const conversion = this.converter.serve(noiseLevel, this.units.gain);
    const [u, output, rotated, gradient] = this.workSpace(4, x.length);
    this.units.toNetwork(x, u);
    this.units.rotate(cotangent, rotated);
    this.network.backward(u, conversion, rotated, output, gradient);
    this.units.rotateBack(blend(rotated, gradient, conversion), out);
    if (denoised) {
      this.units.toJob(blend(u, output, conversion), denoised);
    }
  }

  private workSpace(count: number, length: number): Vector[] {
    const buffers = this.buffers.get(length) ?? [];
    this.buffers.set(length, buffers);
    while (buffers.length < count) {
      buffers.push(this.arena.vector(length));
    }
    return buffers;
  }
}

/** output ← skip·input + gain·output */
function blend(input: Vector, output: Vector, { skip, gain }: Conversion): Vector {
  combine(output, skip, input, gain, output);
  return output;
}
