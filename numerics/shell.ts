/** A path as one word of a command that a message asks the user to type. */
export function shellWord(text: string): string {
  if (/^[\w@+:,./-]+$/.test(text)) {
    return text;
  }
  // No Windows path holds a double quote.
  return process.platform === 'win32' ? `"${text}"` : `'${text.replaceAll("'", `'\\''`)}'`;
}
