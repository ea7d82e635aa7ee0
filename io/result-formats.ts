// The further formats in which `output.formats` asks for a run's results.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { elementShape, sameShape, type Tensor } from '../numerics/tensor.ts';
import type { OutputFormat } from '../schedulers/job/output.ts';
import type { Geometry } from './arrays/nifti/geometry.ts';
import type { LoadedJob } from './job.ts';
import { MAP_NAMES, type Results, type Summary } from './results.ts';

interface ResultFormat {
  /** What it writes. The first is there for every solver. */
  readonly files: readonly string[];
  /** Gives any warnings. */
  write(out: string, results: Results, job: LoadedJob, summary: Summary): Promise<string[]>;
}

function filesWith(extension: string): string[] {
  return MAP_NAMES.map((name) => name + extension);
}

async function writeEach(
  out: string,
  { maps }: Results,
  extension: string,
  geometry?: Geometry,
): Promise<void> {
  const { writeArray } = await import('./arrays/write.ts');
  for (const [name, map] of Object.entries<Tensor>(maps)) {
    await writeArray(join(out, name + extension), map, '--out', geometry);
  }
}

const FORMATS: Readonly<Record<OutputFormat, ResultFormat>> = {
  tiff: {
    files: filesWith('.tif'),
    async write(out, results): Promise<string[]> {
      await writeEach(out, results, '.tif');
      return [];
    },
  },
  nifti: {
    files: filesWith('.nii.gz'),
    async write(out, results, { spec, geometry }): Promise<string[]> {
      const fits = sameShape(
        elementShape(results.maps.mean),
        elementShape(spec.observation.tensor),
      );
      const kept = fits && geometry ? geometry : undefined;
      await writeEach(out, results, '.nii.gz', kept);
      return geometry !== undefined && !kept
        ? ["The NIfTI files have no geometry, since the result is not on the observation's grid."]
        : [];
    },
  },
  zarr: {
    files: ['posterior.zarr'],
    async write(out, { maps, draws }, { spec }, { solver }): Promise<string[]> {
      const { writeZarr } = await import('./zarr.ts');
      writeZarr(join(out, 'posterior.zarr'), maps, draws, {
        inference_library: 'posteriori',
        solver: solver.kind,
        guarantee: solver.guarantee,
        level: spec.output.level,
      });
      return [];
    },
  },
};

/** The first file in `out` that one of these formats would overwrite. */
export function firstClashOf(out: string, formats: readonly OutputFormat[]): string | undefined {
  return formats.flatMap((name) => FORMATS[name].files).find((file) => existsSync(join(out, file)));
}

/** The formats that the run in `out` wrote, and that are still there. */
export function formatsIn(out: string, { formats = [] }: Partial<Summary>): OutputFormat[] {
  return formats.filter(
    (name) => Object.hasOwn(FORMATS, name) && existsSync(join(out, FORMATS[name].files[0])),
  );
}

/** Writes the formats that `summary` lists, and gives any warnings. */
export async function writeFormats(
  out: string,
  results: Results,
  job: LoadedJob,
  summary: Summary,
): Promise<string[]> {
  const warnings: string[] = [];
  for (const name of summary.formats) {
    warnings.push(...(await FORMATS[name].write(out, results, job, summary)));
  }
  return warnings;
}
