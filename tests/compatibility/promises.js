// What the built package promises to scripts and programs, one name to a line.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { loadSync } from '@grpc/proto-loader';
import { list } from 'posteriori';
import { createProgram } from '../../dist/cli/program.js';

const pathOf = (name) => fileURLToPath(new URL(`../../${name}`, import.meta.url));

export const manifest = JSON.parse(readFileSync(pathOf('package.json'), 'utf8'));

/** The names, types included, in a module's `import { … }` or `export { … }` from `source`. */
export function namesIn(text, source) {
  const lists = [...text.matchAll(/(?:im|ex)port (?:type )?\{([^}]*)\} from '([^']*)'/g)];
  return lists
    .filter(([, , from]) => from.startsWith(source))
    .flatMap(([, names]) => names.match(/\w+(?=\s*(,|$))/g));
}

function commands() {
  return createProgram().commands.flatMap((command) =>
    [
      '',
      ...command.registeredArguments.map((_, index) => ` argument ${index + 1}`),
      ...command.options.map(({ long, required }) => ` ${long}${required ? ' VALUE' : ''}`),
    ].map((rest) => `command ${command.name()}${rest}`),
  );
}

/** Each key, that it may be left out, and the words that it takes. */
function keys(prefix, options = {}) {
  return Object.entries(options).flatMap(([name, option]) => {
    const key = `${prefix}.${name}`;
    return [
      key,
      ...(option.required ? [] : [`${key}?`]),
      ...option.choices.map((choice) => `${key}=${choice}`),
      ...keys(key, option.options),
      ...Object.entries(option.kinds ?? {}).flatMap(([kind, own]) => keys(`${key}(${kind})`, own)),
    ];
  });
}

function kinds() {
  return Object.entries(list()).flatMap(([group, parts]) =>
    parts.flatMap(({ kind, options }) => [
      `${group} ${kind}`,
      ...keys(`${group} ${kind}`, options),
    ]),
  );
}

function routes() {
  const definitions = Object.entries(loadSync(pathOf('proto/posteriori.proto')));
  return definitions.flatMap(([name, definition]) => {
    const { field, value } = definition.type ?? {};
    return definition.format
      ? (field ?? value).map((each) => `proto ${name}.${each.name}=${each.number}`)
      : Object.values(definition).map(({ path }) => `route ${path}`);
  });
}

export function promises() {
  return [
    ...Object.keys(manifest.exports).map((path) => `path ${path}`),
    ...namesIn(readFileSync(pathOf('index.ts'), 'utf8'), '.').map((name) => `export ${name}`),
    ...commands(),
    ...kinds(),
    ...routes(),
  ];
}
