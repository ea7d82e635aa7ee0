// The JSON files of an output folder. Each states the version of its format.
import { readFileSync } from 'node:fs';
import { refuseNewer } from '../numerics/newer-version.ts';
import { writeAtomically } from './atomic-write.ts';

/** Undefined where the file is missing or is no JSON. One that is newer than `known` is refused. */
export function readVersioned(path: string, known: number): Record<string, unknown> | undefined {
  let stored: Record<string, unknown>;
  try {
    stored = Object(JSON.parse(readFileSync(path, 'utf8')));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code && !['ENOENT', 'ENOTDIR', 'EISDIR'].includes(code)) {
      throw error;
    }
    return undefined;
  }
  refuseNewer('--out', path, stored.version, known);
  return stored;
}

export function writeVersioned<Stored extends { readonly version: number }>(
  path: string,
  stored: Stored,
): void {
  writeAtomically(path, [`${JSON.stringify(stored, null, 2)}\n`]);
}
