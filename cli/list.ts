import { InputError, type Listing, list } from '../index.ts';
import { indented, table } from './table.ts';

type Part = Listing['operators'][number] & { readonly guarantee?: string };
type Option = Part['options'][string];

const HINT: string = '`posteriori list KIND` shows the options of one kind.';

function headingOf(name: string, option: Option): string {
  const given =
    typeof option.default === 'string' ? option.default : JSON.stringify(option.default);
  const note = option.required
    ? ' (required)'
    : given && given !== '{}'
      ? ` (default ${given})`
      : '';
  return `${name}: ${option.values}${note}`;
}

function optionLines(options: Part['options']): string[] {
  return Object.entries(options).flatMap(([name, option]) => {
    const { description, values, choices, options: inner = {}, kinds } = option;
    const hasParts = !kinds && values.includes('{ kind');
    const within = [
      ...(description ? [description] : []),
      ...(hasParts ? [`kind: ${choices.join(' | ')}`] : []),
      ...optionLines(inner),
      ...Object.entries(kinds ?? {}).flatMap(([kind, own]) => [
        `kind: ${kind}`,
        ...optionLines(own).map(indented),
      ]),
    ];
    return [headingOf(name, option), ...within.map((line) => indented(indented(line)))];
  });
}

function details(group: string, { kind, guarantee, summary, options }: Part): string {
  const heading = `${kind} (${guarantee ? `${group}, ${guarantee}` : group}): ${summary}`;
  return [heading, ...optionLines(options).map(indented)].join('\n');
}

function overview(group: string, parts: readonly Part[]): string {
  const rows = parts.map(({ kind, guarantee, summary }) =>
    guarantee ? [kind, guarantee, summary] : [kind, summary],
  );
  return [group, ...table(rows).map(indented)].join('\n');
}

export function listCommand(kind: string | undefined, { json }: { json?: boolean }): void {
  const all = Object.entries<readonly Part[]>({ ...list() });
  const isOverview = kind === undefined || all.some(([group]) => group === kind);
  const groups = all
    .map(([group, parts]) => ({
      group,
      parts: parts.filter((part) => [undefined, group, part.kind].includes(kind)),
    }))
    .filter(({ parts }) => parts.length > 0);
  if (groups.length === 0) {
    throw new InputError('kind', `${kind} is unknown. \`posteriori list\` shows every kind.`);
  }
  if (json) {
    const listing = Object.fromEntries(groups.map(({ group, parts }) => [group, parts]));
    console.log(JSON.stringify(listing, null, 2));
    return;
  }
  const sections = isOverview
    ? [...groups.map(({ group, parts }) => overview(group, parts)), HINT]
    : groups.flatMap(({ group, parts }) => parts.map((part) => details(group, part)));
  console.log(sections.join('\n\n'));
}
