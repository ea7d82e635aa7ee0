import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { z } from 'zod';
import { entriesOf, extend, kindOf } from '../models/definition.ts';
import { instruments, operators } from '../models/operators/list.ts';
import { priors } from '../models/priors/list.ts';
import { InputError } from '../numerics/failure.ts';
import { parseOptions } from '../schedulers/job/parse.ts';
import { solvers } from '../solvers/list.ts';
import type { Plugin } from './contract.ts';
import { loadedPlugins } from './loaded.ts';
import { operatorFrom } from './operator.ts';
import { PLUGIN_KIND } from './part.ts';
import { priorFrom } from './prior.ts';
import { solverFrom } from './solver.ts';

const FIELD: string = '--plugin';

const capabilities = z.array(z.enum(['gradient', 'density', 'denoiser']));
const part = z.looseObject({
  kind: z.string().regex(PLUGIN_KIND, 'expected a prefix and a dot, as in lab.vignette'),
  summary: z.string().optional(),
  options: z
    .record(
      z.string().refine((name) => name !== 'kind' && name !== 'code'),
      z.strictObject({
        type: z.enum(['number', 'boolean', 'text', 'array']),
        default: z.union([z.number(), z.boolean(), z.string()]).optional(),
        description: z.string().optional(),
      }),
      { error: 'expected options by name, none of them kind or code' },
    )
    .optional(),
  create: z.custom((value) => typeof value === 'function', 'expected a function'),
});

const pluginSchema = z.strictObject({
  operators: z.array(part.extend({ derivative: z.enum(['adjoint', 'vjp', 'none']).optional() })),
  priors: z.array(part.extend({ offers: capabilities.min(1) })),
  solvers: z.array(
    part.extend({
      family: z.enum(['chains', 'draws']),
      guarantee: z.enum(['exact', 'approximate', 'heuristic', 'point']),
      needs: capabilities,
    }),
  ),
});

async function importPlugin(file: string): Promise<{ plugin: Plugin; code: string }> {
  let plugin: Plugin;
  let code: string;
  try {
    code = `sha256-${createHash('sha256').update(readFileSync(file)).digest('hex').slice(0, 16)}`;
    const { createJiti } = await import('jiti');
    // A cache in a shared temporary folder would be code that another user could replace.
    plugin = await createJiti(file, { fsCache: false }).import<Plugin>(file, { default: true });
  } catch (error) {
    const [reason] = String(Object(error).message ?? error).split('\n');
    throw new InputError(FIELD, `${file} cannot be loaded (${reason}). Name a working module.`);
  }
  try {
    parseOptions(pluginSchema.partial(), partsOf(plugin));
  } catch (error) {
    throw new InputError(FIELD, `${file}, in its default export: ${(error as Error).message}`);
  }
  return { plugin, code };
}

function partsOf(plugin: Plugin): object {
  return Object.fromEntries(Object.entries(Object(plugin)).filter(([key]) => key !== 'default'));
}

async function load(file: string): Promise<void> {
  const { plugin, code } = await importPlugin(file);
  const additions = [
    ...(plugin.operators ?? []).map((each) => ({
      lists: [operators, instruments],
      entry: operatorFrom(each, code),
    })),
    ...(plugin.priors ?? []).map((each) => ({ lists: [priors], entry: priorFrom(each, code) })),
    ...(plugin.solvers ?? []).map((each) => ({ lists: [solvers], entry: solverFrom(each, code) })),
  ];
  if (additions.length === 0) {
    throw new InputError(
      FIELD,
      `${file} has no parts. Export operators, priors or solvers by default.`,
    );
  }
  const kinds = [...entriesOf(operators), ...entriesOf(priors), ...entriesOf(solvers)].map(kindOf);
  for (const kind of additions.map(({ entry }) => kindOf(entry))) {
    if (kinds.includes(kind)) {
      throw new InputError(FIELD, `${file} defines ${kind} a second time. Rename it.`);
    }
    kinds.push(kind);
  }
  for (const { lists, entry } of additions) {
    for (const list of lists) {
      extend(list, entry);
    }
  }
  loadedPlugins.push(file);
}

const loading: Map<string, Promise<void>> = new Map();

/**
 * Runs a TypeScript or JavaScript module, and adds the parts that it exports to this process and its
 * threads. A second call with the same path does nothing.
 */
export function loadPlugin(path: string): Promise<void> {
  const file = resolve(path);
  const promise =
    loading.get(file) ??
    load(file).catch((error) => {
      loading.delete(file);
      throw error;
    });
  loading.set(file, promise);
  return promise;
}
