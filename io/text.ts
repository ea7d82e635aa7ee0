import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { InputError } from '../numerics/failure.ts';
import { explainFileError } from './file-error.ts';

const MAX_MEBIBYTES = 16;
const MAX_BYTES = MAX_MEBIBYTES * 2 ** 20;
const LINE_END = /\r\n?|\n/g;

/** Markdown's fence round the whole text, as when it is copied from a page. */
const FENCED = /^(\s*)```\w*(\n.*\n)```\s*$/s;

/**
 * Reads UTF-8 or UTF-16 text. The byte-order mark is dropped, and every line ends in `\n`. Where
 * only its ASCII matters, an unknown code page will do too, and is read as Latin-1.
 */
export async function readText(
  path: string,
  field: string,
  isAsciiEnough: boolean = false,
): Promise<string> {
  const bytes = await readBounded(path, field);
  if (bytes.length > MAX_BYTES) {
    throw new InputError(
      field,
      `${path} is past the limit of ${MAX_MEBIBYTES} MiB for text. Put large arrays in NPY files.`,
    );
  }
  const encoding = encodingOf(bytes);
  const mayBeLegacy = isAsciiEnough && encoding === 'utf-8';
  const text = decode(bytes, encoding) ?? (mayBeLegacy ? legacyText(bytes) : undefined);
  if (text?.includes('\0') ?? (encoding === 'utf-8' && bytes.includes(0))) {
    throw new InputError(field, `${path} is not UTF-8 or UTF-16 text. Name a plain text file.`);
  }
  if (text === undefined) {
    const problem =
      encoding === 'utf-8' ? `UTF-8 on line ${firstInvalidLine(bytes)}` : 'UTF-16 throughout';
    throw new InputError(field, `${path} is not valid ${problem}. Save it again as UTF-8.`);
  }
  return text.replace(LINE_END, '\n').replace(FENCED, '$1$2');
}

/** A stream, since a pipe has no size to check beforehand. It stops one byte past the limit. */
async function readBounded(path: string, field: string): Promise<Buffer> {
  try {
    return Buffer.concat(await createReadStream(path, { end: MAX_BYTES }).toArray());
  } catch (error) {
    throw explainFileError(error, path, field);
  }
}

function encodingOf(bytes: Buffer): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) {
    return 'utf-16le';
  }
  if (bytes[0] === 0xfe && bytes[1] === 0xff) {
    return 'utf-16be';
  }
  // With no mark, UTF-16 shows in its ASCII characters, whose high bytes are zero.
  const zeros = [0, 0];
  for (let at = bytes.indexOf(0); at >= 0; at = bytes.indexOf(0, at + 1)) {
    zeros[at % 2]++;
  }
  if (Math.max(...zeros) <= bytes.length / 16) {
    return 'utf-8';
  }
  return zeros[1] > zeros[0] ? 'utf-16le' : 'utf-16be';
}

function decode(bytes: Buffer, encoding: string): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

function legacyText(bytes: Buffer): string {
  return bytes.toString('latin1').replace(/^\xef\xbb\xbf/, '');
}

function firstInvalidLine(bytes: Buffer): number {
  const lines = bytes.toString('latin1').split(LINE_END);
  return 1 + lines.findIndex((line) => !isUtf8(Buffer.from(line, 'latin1')));
}
