/** Lines whose columns are as wide as their widest cell. From `firstFigure` on, they align right. */
export function table(
  rows: readonly (readonly string[])[],
  firstFigure: number = Infinity,
): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [column, { length }] of row.entries()) {
      widths[column] = Math.max(widths[column] ?? 0, length);
    }
  }
  const pad = (cell: string, column: number): string =>
    column < firstFigure ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return rows.map((row) => row.map(pad).join('  ').trimEnd());
}

export function indented(line: string): string {
  return `  ${line}`;
}
