// Numbers lined up with spaces, as numpy.savetxt, MATLAB and Fortran write them.
import { isMissing, isNumber } from './numbers.ts';

const SAMPLE_LINES: number = 400;
const COMMENT: RegExp = /^[#%]+ ?/;

function linesOf(text: string, most?: number): string[] {
  return text.split('\n', most).map((line) => line.trim().replace(/[ \t]+/g, ' '));
}

function holdsNumbers(line: string): boolean {
  const words = line.split(' ');
  const values = words.filter((word) => isNumber(word) || isMissing(word));
  // In "1, 2" the comma divides.
  return words.length > 1 && 2 * values.length > words.length && !/[;|]| ,|, /.test(line);
}

/** Whether spaces divide the numbers on most lines. Tabs count, unless every such line has one. */
export function isSpaced(text: string): boolean {
  const written = text.split('\n', SAMPLE_LINES);
  const lines = linesOf(text, SAMPLE_LINES).map((line) => (COMMENT.test(line) ? '' : line));
  const spaced = [...lines.keys()].filter((k) => holdsNumbers(lines[k]));
  const isUsual = 2 * spaced.length > lines.filter((line) => /\d/.test(line)).length;
  return isUsual && spaced.some((k) => !written[k].includes('\t'));
}

/** The first line with a space, if every such line could also be one number, such as `12 500`. */
export function groupedLine(text: string): number | undefined {
  const lines = linesOf(text);
  const spaced = lines.filter((line) => !COMMENT.test(line) && holdsNumbers(line));
  const isGrouped = (line: string): boolean => isNumber(line) && line.split(' ').length === 2;
  return spaced.length > 0 && spaced.every(isGrouped) ? 1 + lines.indexOf(spaced[0]) : undefined;
}

/**
 * The same lines with one space between cells. Comments are emptied, apart from one that holds any
 * of `names`: that is where numpy.savetxt puts a header.
 */
export function tidySpaces(text: string, names: readonly string[]): string {
  const lines = linesOf(text).map((line) => {
    const bare = line.replace(COMMENT, '');
    return bare === line || bare.split(' ').some((word) => names.includes(word)) ? bare : '';
  });
  return lines.join('\n');
}
