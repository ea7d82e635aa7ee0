// calibration.json: a correction, the model that it was fitted for, and the coverage that was found.
import { resolve } from 'node:path';
import type { z } from 'zod';
import { InputError } from '../numerics/failure.ts';
import { refuseNewer } from '../numerics/newer-version.ts';
import type { Json } from '../numerics/plain-data.ts';
import type { Coverage, CurvePoint } from '../posterior/calibration.ts';
import type { RankTest } from '../posterior/ranks.ts';
import { type CalibrationOption, storedCalibration } from '../schedulers/job/calibration.ts';
import { readText } from './text.ts';

export const CALIBRATION_FILE: string = 'calibration.json';
export const CALIBRATION_VERSION: number = 1;

export type Calibration = z.output<typeof storedCalibration> & {
  readonly version: 1;
  /** Of the intervals as the solver gave them, and once corrected, on the references themselves. */
  readonly raw: Coverage;
  readonly corrected: Coverage;
  readonly curve: readonly CurvePoint[];
  /** Where the references were drawn from the prior. */
  readonly ranks: RankTest | null;
  readonly warnings: readonly string[];
};

function parsed(text: string): Json {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}

export async function bindCalibration(
  input: CalibrationOption,
  field: string,
  folder: string,
): Promise<void> {
  const stored = parsed(await readText(resolve(folder, input.source), field));
  refuseNewer(field, input.label, Object(stored).version, CALIBRATION_VERSION);
  const calibration = storedCalibration.safeParse(stored);
  if (!calibration.success) {
    throw new InputError(
      field,
      `${input.label} is not a calibration. Name the ${CALIBRATION_FILE} that \`posteriori calibrate\` wrote.`,
    );
  }
  input.bind(calibration.data);
}
