import { readdirSync, statSync } from 'node:fs';
import { basename, join, resolve, sep } from 'node:path';
import type { ArraySource } from '../models/options.ts';
import { InputError } from '../numerics/failure.ts';
import { extensionOf, isArrayFile } from './arrays/read.ts';
import { explainFileError } from './file-error.ts';
import { IDENTITY_FILE, REPORT_FILE } from './results.ts';

const MOST_FILES: number = 1_000_000;
/** What a dataset's own output folder holds. No result folder may take these names. */
const RESERVED: readonly string[] = [
  'checkpoint',
  'results.csv',
  'summary.json',
  'job.yaml',
  REPORT_FILE,
  IDENTITY_FILE,
];

function kindOfPath(path: string): 'folder' | 'file' | undefined {
  try {
    return statSync(path).isDirectory() ? 'folder' : 'file';
  } catch {
    return undefined;
  }
}

/** Whether `source` is a folder or a glob. A file that exists is never taken for a glob. */
export function namesManyFiles(source: ArraySource | undefined, folder: string): source is string {
  if (typeof source !== 'string') {
    return false;
  }
  const kind = kindOfPath(resolve(folder, source));
  return kind === 'folder' || (kind === undefined && /[*?[{]/.test(source));
}

/** The files of a folder or a glob, in a fixed order. Hidden files and those under `out` are left out. */
export async function findFiles(
  source: string,
  folder: string,
  field: string,
  out: string,
): Promise<string[]> {
  const path = resolve(folder, source);
  let found: string[];
  try {
    found =
      kindOfPath(path) === 'folder'
        ? readdirSync(path)
            .filter((name) => !name.startsWith('.') && isArrayFile(name))
            .map((name) => join(path, name))
        : await (await import('tinyglobby')).glob(source, {
            cwd: folder,
            absolute: true,
            expandDirectories: false,
          });
  } catch (error) {
    throw explainFileError(error, path, field);
  }
  const isOwnResult = (file: string): boolean =>
    !`${path}${sep}`.startsWith(out + sep) && file.startsWith(out + sep);
  const files = found.map((file) => resolve(file)).filter((file) => !isOwnResult(file));
  if (files.length === 0) {
    throw new InputError(field, `${source} names no array or picture files. Check the path.`);
  }
  if (files.length > MOST_FILES) {
    throw new InputError(field, `${source} names more than ${MOST_FILES} files. Split it.`);
  }
  return files.sort();
}

export function stemOf(path: string): string {
  return basename(path, extensionOf(path));
}

/**
 * A result folder's name for each file: its stem, or its whole name where stems are shared, with a
 * number if that is still not enough. Names differ in more than case, and none is a path.
 */
export function resultNames(files: readonly string[]): string[] {
  const key = (name: string): string => name.normalize().toLowerCase();
  const uses = new Map(RESERVED.map((name) => [name, 1]));
  for (const stem of files.map(stemOf).map(key)) {
    uses.set(stem, (uses.get(stem) ?? 0) + 1);
  }
  const taken = new Set(RESERVED);
  return files.map((file) => {
    const stem = stemOf(file);
    const wanted = (uses.get(key(stem)) === 1 ? stem : basename(file)).replace(/^\.|\\/g, '_');
    let name = wanted;
    for (let copy = 2; taken.has(key(name)); copy++) {
      name = `${wanted}-${copy}`;
    }
    taken.add(key(name));
    return name;
  });
}
