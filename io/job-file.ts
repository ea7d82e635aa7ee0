import { parseDocument } from 'yaml';
import { InputError } from '../numerics/failure.ts';
import { refuseNewer } from '../numerics/newer-version.ts';
import { isMapping, JOB_VERSION } from '../schedulers/job/parse.ts';
import { readText } from './text.ts';

/** Reads YAML, of which JSON is a part. Tags are refused: nothing in a job is ever run. */
export function parseYaml(text: string, field: string, label: string): unknown {
  const document = parseDocument(text, { logLevel: 'silent', merge: true });
  const [problem] = [...document.errors, ...document.warnings];
  try {
    if (problem) {
      throw problem;
    }
    return document.toJS();
  } catch (error) {
    const reason = (error as Error).message.split('\n')[0].replace(/:$/, '');
    throw new InputError(field, `${label} is not valid YAML or JSON: ${reason}. Correct it.`);
  }
}

/** Undoes what web pages and editors add: no-break spaces as layout, and comment lines in JSON. */
function tidy(text: string): string {
  const spaced = text.replace(/(^|:)[ \u00a0]+/gm, (run) => run.replaceAll('\u00a0', ' '));
  const bare = spaced.replace(/^[ \t]*\/\/.*$/gm, '');
  return bare.trimStart().startsWith('{') ? bare : spaced;
}

/** The file's contents, not yet checked. */
export async function readJobFile(path: string, field: string = 'job'): Promise<unknown> {
  const written = parseYaml(tidy(await readText(path, field)), field, path);
  refuseNewer('version', path, Object(written).version, JOB_VERSION);
  return written;
}

/** A copy of `holder` with `value` at the given path. */
export function withValue(
  holder: unknown,
  [key, ...rest]: readonly string[],
  value: unknown,
): unknown {
  if (key === undefined) {
    return value;
  }
  if (Array.isArray(holder) && Object.hasOwn(holder, key) && key !== 'length') {
    return holder.with(Number(key), withValue(holder[Number(key)], rest, value));
  }
  const mapping = isMapping(holder) ? holder : {};
  return {
    ...mapping,
    [key]: withValue(Object.hasOwn(mapping, key) ? mapping[key] : undefined, rest, value),
  };
}

/** A copy of `job` with each `key.path=value` applied. Values are YAML. */
export function applySettings(job: unknown, settings: readonly string[]): unknown {
  return settings.reduce((current, setting) => {
    const match = /^([\w-]+(?:\.[\w-]+){0,15})=(.*)$/s.exec(setting);
    if (!match || match[1].includes('__proto__')) {
      throw new InputError(
        '--set',
        `${JSON.stringify(setting)} is not key.path=value, as in solver.samples=2000.`,
      );
    }
    return withValue(
      current,
      match[1].split('.'),
      parseYaml(match[2], match[1], 'the value of --set'),
    );
  }, job);
}
