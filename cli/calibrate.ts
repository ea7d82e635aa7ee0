import { join } from 'node:path';
import { type CalibrateOptions, type Calibration, calibrate } from '../index.ts';
import { CALIBRATION_FILE } from '../io/calibration-file.ts';
import { openDisplay } from './display.ts';
import { follow } from './follow.ts';
import { indented, table } from './table.ts';

const HEADINGS: readonly string[] = ['coverage', 'overall', 'edges', 'flat', 'spread', 'width'];

function percent(share: number | null): string {
  return share === null ? 'none' : `${(100 * share).toFixed(1)}%`;
}

function row(name: string, { overall, edges, flat, spread, width }: Calibration['raw']): string[] {
  return [name, ...[overall, edges, flat, spread].map(percent), width.toPrecision(3)];
}

export async function calibrateCommand(job: string, flags: CalibrateOptions): Promise<void> {
  const display = openDisplay();
  const found = await follow(calibrate(job, { ...flags, log: display.info }), display);
  if (!found) {
    return;
  }
  for (const warning of found.warnings) {
    display.warn(warning);
  }
  const lines = [
    `${percent(found.level)} intervals, on ${found.pictures} references, need ${found.scale.toPrecision(3)} times their width`,
    ...table([HEADINGS, row('raw', found.raw), row('corrected', found.corrected)], 1).map(indented),
    ...(found.ranks ? [`  ranks are ${found.ranks.passed ? 'uniform' : 'NOT uniform'}`] : []),
    `Add to the job: output: { calibration: ${join(flags.out, CALIBRATION_FILE)} }`,
    ...(flags.set?.length ? [`It holds for the job with: ${flags.set.join(', ')}`] : []),
  ];
  console.log(lines.join('\n'));
}
