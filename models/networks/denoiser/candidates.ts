// The descriptions that networks commonly have, the likeliest first.
import type { Convention } from './convention.ts';
import type { Description } from './description.ts';

const RANGES: readonly [number, number][] = [
  [0, 1],
  [-1, 1],
  [0, 255],
];

/** The levels, out of 255, that fixed denoisers are trained on. */
const FIXED_LEVELS: readonly number[] = [5, 10, 15, 20, 25, 30, 35, 40, 50, 75];

const LEVELLED: readonly Description[] = [1, 255].map((timeScale) => ({
  schedule: 've',
  timeScale,
}));

const TIMED: readonly Description[] = [
  ...(['linear', 'cosine', 'scaled-linear'] as const).map(
    (betaSchedule): Description => ({ schedule: 'vp', betaSchedule, timeScale: 1 }),
  ),
  ...([1, 0] as const).flatMap((cleanAt) =>
    [1, 1000].map((timeScale): Description => ({ schedule: 'flow', cleanAt, timeScale })),
  ),
];

export const USUAL_PREDICTIONS: Readonly<
  Record<Convention['schedule'], readonly Convention['prediction'][]>
> = {
  ve: ['image', 'noise', 'residual', 'score'],
  vp: ['noise', 'v', 'image', 'score'],
  flow: ['velocity', 'image', 'noise'],
};

function schedulesFor(noiseInput: Convention['noiseInput'], isStepped: boolean): Description[] {
  if (noiseInput === 'none' || noiseInput === 'channel') {
    return LEVELLED.slice(0, noiseInput === 'none' ? 1 : undefined);
  }
  const timed = TIMED.map((keys): Description => ({ ...keys, noiseInput: 'time' }));
  const levelled = LEVELLED.map((keys): Description => ({ ...keys, noiseInput: 'sigma' }));
  return isStepped ? timed : [...levelled, ...timed];
}

/**
 * Groups of descriptions. The members of a group are all compared, since each may do fairly well
 * where another is right; a search may stop between groups.
 */
export function candidatesFor(
  noiseInput: Convention['noiseInput'],
  isStepped: boolean,
): Description[][] {
  return schedulesFor(noiseInput, isStepped).flatMap((keys) => {
    const { schedule = 've' } = keys;
    const ranges = schedule === 've' ? RANGES : [RANGES[1], RANGES[0]];
    return ranges.map((range) => {
      const levels: Description[] =
        noiseInput === 'none'
          ? FIXED_LEVELS.map((level) => ({ noiseLevel: (level * (range[1] - range[0])) / 255 }))
          : [{}];
      return USUAL_PREDICTIONS[schedule].flatMap((prediction) =>
        levels.map((level) => ({ ...keys, ...level, range, prediction })),
      );
    });
  });
}
