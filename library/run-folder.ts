import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { explainFileError } from '../io/file-error.ts';
import { type AnySummary, firstClash, readSummary } from '../io/results.ts';
import { InputError } from '../numerics/failure.ts';
import { removeDrafts } from '../storage/atomic-write.ts';
import { lockFolder } from '../storage/folder-lock.ts';

export interface RunFolder {
  readonly path: string;
  /** Where the checkpoint's records and blobs go. */
  readonly recordsPath: string;
  readonly blobsPath: string;
  /** What the last run here wrote. */
  readonly summary: AnySummary | undefined;
  release(): void;
}

export function anotherJob(path: string): InputError {
  return new InputError(
    '--out',
    `${path} holds a different job, and only solver.samples and output.formats may change. Choose another folder, or delete this one.`,
  );
}

async function claim(path: string): Promise<RunFolder> {
  const checkpoint = join(path, 'checkpoint');
  const [recordsPath, blobsPath, lockPath] = ['records', 'blobs', 'lock'].map((name) =>
    join(checkpoint, name),
  );
  const clash = firstClash(path);
  if (clash && !readSummary(path) && !existsSync(lockPath)) {
    throw new InputError(
      '--out',
      `${path} holds a ${clash} that no run made. Choose another folder.`,
    );
  }
  const lock = await lockFolder(lockPath);
  if ('holder' in lock) {
    const { pid, host } = lock.holder;
    throw new InputError(
      '--out',
      `${path} is in use by another run (process ${pid} on ${host}). Wait for it, or choose another folder.`,
    );
  }
  for (const folder of [path, recordsPath, blobsPath]) {
    mkdirSync(folder, { recursive: true });
    removeDrafts(folder);
  }
  return { path, recordsPath, blobsPath, summary: readSummary(path), release: lock.release };
}

/** Takes a folder for one run. It is refused if it is in use, or if the user's files would be lost. */
export async function claimRunFolder(path: string): Promise<RunFolder> {
  try {
    return await claim(path);
  } catch (error) {
    if (['EEXIST', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) {
      throw new InputError('--out', `${path} is a file, or lies under one. Name a folder.`);
    }
    throw explainFileError(error, path, '--out', 'written');
  }
}
