import { join } from 'node:path';
import { type CalibrateOptions, type Calibration, calibrate } from '../index.ts';
import { CALIBRATION_FILE } from '../io/calibration-file.ts';
import { openDisplay } from './display.ts';
import { follow } from './follow.ts';

function percent(share: number | null): string {
  return share === null ? 'none' : `${(100 * share).toFixed(1)}%`;
}

function row(name: string, { overall, edges, flat, spread, width }: Calibration['raw']): string {
  const cells = [...[overall, edges, flat, spread].map(percent), width.toPrecision(3)];
  return line(name, cells);
}

function line(name: string, cells: readonly string[]): string {
  return `  ${name.padEnd(10)}${cells.map((cell) => cell.padStart(9)).join('')}`;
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
    line('coverage', ['overall', 'edges', 'flat', 'spread', 'width']),
    row('raw', found.raw),
    row('corrected', found.corrected),
    ...(found.ranks ? [`  ranks     ${found.ranks.passed ? 'uniform' : 'NOT uniform'}`] : []),
    `Add to the job: output: { calibration: ${join(flags.out, CALIBRATION_FILE)} }`,
  ];
  console.log(lines.join('\n'));
}
