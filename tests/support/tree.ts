import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** The project's own files, whether committed yet or not, by their paths from the root. */
export function projectFiles(pattern = /./) {
  const args = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  return execFileSync('git', args, { cwd: ROOT, encoding: 'utf8' })
    .split('\0')
    .filter((path) => pattern.test(path) && existsSync(join(ROOT, path)));
}

export function textOf(path) {
  return readFileSync(join(ROOT, path), 'utf8');
}

/** The contents of a page's fenced blocks in one language. */
export function blocksIn(path, language) {
  const blocks = [...textOf(path).matchAll(/^```(\w*)\n(.*?)^```/gms)];
  return blocks.filter((block) => block[1] === language).map((block) => block[2]);
}
