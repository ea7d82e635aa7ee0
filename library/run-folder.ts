import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { checkRecordVersion } from '../coordinator/directory-records.ts';
import { recordPathIn } from '../coordinator/local-journal.ts';
import { explainFileError } from '../io/file-error.ts';
import { type AnySummary, firstClash, readSummary } from '../io/results.ts';
import { InputError } from '../numerics/failure.ts';
import { removeDrafts } from '../storage/atomic-write.ts';
import { BlobFolder } from '../storage/blob-folder.ts';
import { lockFolder } from '../storage/folder-lock.ts';

export interface RunFolder {
  readonly path: string;
  /** Where the checkpoint's blobs go. */
  readonly blobsPath: string;
  /** What the last run here wrote. */
  readonly summary: AnySummary | undefined;
  release(): void;
}

export function checkpointIn(path: string): string {
  return join(path, 'checkpoint');
}

/** Refuses to overwrite `clash`, a file of the user's own. */
export function refuseClash(path: string, clash: string | undefined, maker: string = 'run'): void {
  if (clash) {
    throw new InputError(
      '--out',
      `${path} holds a ${clash} that no ${maker} made. Choose another folder.`,
    );
  }
}

async function claim(path: string): Promise<RunFolder> {
  const [recordsPath, blobsPath, lockPath] = ['records', 'blobs', 'lock'].map((name) =>
    join(checkpointIn(path), name),
  );
  if (!readSummary(path) && !existsSync(lockPath)) {
    refuseClash(path, firstClash(path));
  }
  // Whatever a later release wrote is refused before anything is touched, on a cluster too.
  checkRecordVersion(recordPathIn(checkpointIn(path)));
  new BlobFolder(blobsPath).checkVersions();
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
  return { path, blobsPath, summary: readSummary(path), release: lock.release };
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
