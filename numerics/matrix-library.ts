import { createRequire } from 'node:module';

/** ml-matrix, loaded on first use. Few jobs need it, and every thread would pay for it at start-up. */
export function matrixLibrary(): typeof import('ml-matrix') {
  return createRequire(import.meta.url)('ml-matrix');
}
