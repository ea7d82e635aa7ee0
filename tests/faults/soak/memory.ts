// Whether memory is flat. The first third of a soak is warm-up. A series is flat if its least value in
// the last third is at most an allowance above its least value in the middle third.
import { appendFileSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const GAUGE = fileURLToPath(new URL('gauge.cjs', import.meta.url));
/** In MB, by the series' last word. Live is the heap and the buffers after a full collection. */
const ALLOWANCES = { live: 1, resident: 25, stored: 5 };
const FEWEST_SAMPLES = 5;

export class Gauges {
  constructor(private readonly file) {}

  /** Has a process measure itself. */
  get env() {
    return { NODE_OPTIONS: `--require "${GAUGE}"`, GAUGE_FILE: this.file };
  }

  add(name, bytes) {
    appendFileSync(
      this.file,
      `${JSON.stringify({ time: Date.now(), bytes: { [name]: bytes } })}\n`,
    );
  }

  /** For each series, its least MB in each third of the time from `began` to `ended`. */
  judge(began, ended) {
    const series = new Map();
    for (const line of readFileSync(this.file, 'utf8').trimEnd().split('\n')) {
      const { time, bytes } = JSON.parse(line);
      for (const [name, value] of Object.entries(bytes)) {
        series.set(name, series.get(name) ?? [[], [], []]);
        series.get(name)[Math.floor((3 * (time - began)) / (ended - began))]?.push(value / 1e6);
      }
    }
    return [...series].map(([name, thirds]) => {
      const floors = thirds.map((values) => Math.min(...values));
      const allowance = ALLOWANCES[name.split(' ').at(-1)];
      const isSampled = thirds.every(({ length }) => length >= FEWEST_SAMPLES);
      return { name, floors, allowance, isFlat: isSampled && floors[2] - floors[1] <= allowance };
    });
  }
}
