import type { Range } from '../../display-range.ts';
import { figure } from '../numbers.ts';
import { element } from './element.ts';
import type { Shading } from './shading.ts';

const MOST_GAPS: number = 6;

/** Round values within the range. */
function ticksOf([low, high]: Range): number[] {
  const least = (high - low) / MOST_GAPS;
  const decade = 10 ** Math.floor(Math.log10(least));
  const gap = decade * ([1, 2, 5].find((factor) => factor * decade >= least) ?? 10);
  const first = Math.ceil(low / gap - 1e-6);
  const length = Math.floor(high / gap + 1e-6) - first + 1;
  return Array.from({ length }, (_, k) => (first + k) * gap);
}

/** A pointed end says that values beyond it take its colour. */
export function colourBar({ colours, range, values }: Shading): HTMLElement {
  const [low, high] = range;
  const slack = (high - low) / 255;
  const strip = element('div', 'strip');
  const stops = Array.from(
    { length: 52 },
    (_, k) => `rgb(${colours.subarray(15 * k, 15 * k + 3).join()})`,
  );
  strip.style.background = `linear-gradient(to right, ${stops.join()})`;
  strip.classList.toggle(
    'under',
    values.some((value) => value < low - slack),
  );
  strip.classList.toggle(
    'over',
    values.some((value) => value > high + slack),
  );
  const ticks = ticksOf(range).map((value) => {
    const share = (value - low) / (high - low);
    const tick = element(
      'span',
      share < 0.04 ? 'first' : share > 0.96 ? 'last' : '',
      figure(value, 8),
    );
    tick.style.left = `${100 * share}%`;
    return tick;
  });
  return element('div', 'colour-bar', strip, element('div', 'ticks', ...ticks));
}
