import { z } from 'zod';
import { InputOption } from '../../models/options.ts';

/** What a job needs of a calibration. */
export const storedCalibration = z.object({
  /** The job's keys that decide its intervals, with each array's hash in place of its name. */
  model: z.record(z.string(), z.json()),
  /** The defaults among them, which a job that names the calibration takes before today's. */
  defaults: z.record(z.string(), z.json()),
  level: z.number().gt(0).lt(1),
  /** How many draws each reference had, and how many references there were. */
  draws: z.int().positive(),
  pictures: z.int().positive(),
  scale: z.number().positive(),
  floor: z.number().nonnegative(),
});

/** The client applies it to a finished job's bounds, so it is never packed. */
export class CalibrationOption extends InputOption<z.output<typeof storedCalibration>> {
  constructor(readonly source: string) {
    super();
  }

  pack(): never {
    throw new Error('A calibration stays with the client.');
  }

  unpack(): never {
    return this.pack();
  }
}

export const calibrationOption: z.ZodType<CalibrationOption, string> = z
  .string({ error: 'expected the name of a calibration.json' })
  .min(1)
  .transform((source) => new CalibrationOption(source));
