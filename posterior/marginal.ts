import { kernels } from '../numerics/kernels.ts';
import { BINS, type Histogram } from './histogram.ts';

/** The steepest change of log density across one bin that the interpolation assumes. */
const STEEPEST: number = 8;

/** One pixel's distribution, read from its histogram. `load` moves it from pixel to pixel. */
export class Marginal {
  /** Bin edges, the outer two drawn in to the lowest and highest draw. */
  private readonly edges: Float64Array = new Float64Array(BINS + 1);
  /** The count below each edge. */
  private readonly below: Float64Array = new Float64Array(BINS + 1);
  private bins = 0;
  /** Neighbouring ranks mostly share a bin, so the last one's slope is kept. */
  private slopedBin = -1;
  private slope = 0;
  private growth = 0;

  constructor(private readonly histogram: Histogram) {}

  load(pixel: number): void {
    const { edges, below } = this;
    const { counts } = this.histogram;
    const low = this.histogram.low[pixel];
    const high = this.histogram.high[pixel];
    const scale = kernels.histogramScale(low, high);
    const width = 1 / scale;
    const first = Math.floor(low * scale);
    // The clamp matters only after a draw that was not finite.
    this.bins = Math.min((Math.floor(high * scale) - first) >>> 0, BINS - 1) + 1;
    for (let bin = 0; bin < this.bins; bin++) {
      edges[bin + 1] = (first + bin + 1) * width;
      below[bin + 1] = below[bin] + counts[pixel * BINS + ((first + bin) & (BINS - 1))];
    }
    this.slopedBin = -1;
    edges[0] = low;
    edges[this.bins] = high;
  }

  /** Interpolates between the two nearest order statistics, as NumPy's `quantile` does. */
  quantile(probability: number): number {
    const position = probability * (this.below[this.bins] - 1);
    const rank = Math.floor(position);
    const left = this.orderStatistic(rank);
    return left + (position - rank) * (this.orderStatistic(rank + 1) - left);
  }

  /** Where the draw of this rank is expected, if the density is exponential within its bin. */
  private orderStatistic(rank: number): number {
    const { edges, below, bins } = this;
    if (rank <= 0 || rank >= below[bins] - 1) {
      return edges[rank <= 0 ? 0 : bins];
    }
    let bin = 0;
    while (bin < bins - 1 && below[bin + 1] <= rank) {
      bin++;
    }
    // The lowest and highest draws sit on their edges, and the others are spread between.
    const start = bin === 0 ? 0.5 : below[bin];
    const end = bin === bins - 1 ? below[bins] - 0.5 : below[bin + 1];
    const share = (rank + 0.5 - start) / (end - start);
    if (bin !== this.slopedBin) {
      this.slopedBin = bin;
      this.slope = this.slopeIn(bin);
      this.growth = Math.expm1(this.slope);
    }
    const { slope, growth } = this;
    const place = Math.abs(slope) > 1e-6 ? Math.log1p(share * growth) / slope : share;
    return edges[bin] + place * (edges[bin + 1] - edges[bin]);
  }

  /** The change of log density across a bin, judged by its neighbours. */
  private slopeIn(bin: number): number {
    const { edges, below } = this;
    const left = Math.max(bin - 1, 0);
    const right = Math.min(bin + 1, this.bins - 1);
    const leftWidth = edges[left + 1] - edges[left];
    const rightWidth = edges[right + 1] - edges[right];
    // Half a draw more in each keeps an empty neighbour from giving an infinite slope.
    const leftDensity = (below[left + 1] - below[left] + 0.5) / leftWidth;
    const rightDensity = (below[right + 1] - below[right] + 0.5) / rightWidth;
    const distance = edges[right] - edges[left] + (rightWidth - leftWidth) / 2;
    const slope = (Math.log(rightDensity / leftDensity) * (edges[bin + 1] - edges[bin])) / distance;
    return Number.isFinite(slope) ? Math.max(-STEEPEST, Math.min(slope, STEEPEST)) : 0;
  }
}
