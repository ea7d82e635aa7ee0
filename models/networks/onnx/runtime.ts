import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, sep } from 'node:path';
import { InputError } from '../../../numerics/failure.ts';
import { lazy } from '../../../numerics/lazy.ts';
import { shellWord } from '../../../numerics/shell.ts';
import type { ElementType } from './values.ts';

/**
 * The one release that is used, because its private binding is called directly. Before moving on:
 * from 1.29 it sends telemetry unless ORT_DISABLE_TELEMETRY=1 is in the process's environment,
 * which a thread cannot set; and from 1.31 `loadModel` reports errors only through a promise.
 */
export const RUNTIME_VERSION: string = '1.27.0';

export const LOG_FATAL_ONLY: number = 4;

export interface NativeTensor {
  readonly type: ElementType;
  readonly location: 'cpu';
  readonly dims: readonly number[];
  readonly data: ArrayBufferView;
}

/** What lies beneath onnxruntime-node's promises. Every call blocks until it is done. */
export interface NativeSession {
  loadModel(buffer: ArrayBufferLike, offset: number, length: number, options: object): void;
  run(
    feeds: Record<string, NativeTensor>,
    fetches: Record<string, null>,
    options: object,
  ): Record<string, NativeTensor>;
  dispose(): void;
}

interface Binding {
  readonly InferenceSession: new () => NativeSession;
}

const require: NodeJS.Require = createRequire(import.meta.url);

/** The flags with which npm installs where this copy of the package will look. */
function npmTarget(): string {
  const own = dirname(require.resolve('#package'));
  const [holder] = own.split(`${sep}node_modules${sep}`);
  if (existsSync(join(holder, 'package.json'))) {
    return `--no-save --prefix ${shellWord(holder)}`;
  }
  // Global packages lie in the prefix itself on Windows, and elsewhere in its lib.
  return `--global --prefix ${shellWord(process.platform === 'win32' ? holder : dirname(holder))}`;
}

/**
 * npm drops the runtime when its install script fails to download the CUDA provider. The CPU's
 * runtime is in the package itself, and needs no script.
 */
function installCommand(): string {
  return `npm install ${npmTarget()} --ignore-scripts onnxruntime-node@${RUNTIME_VERSION}`;
}

/** Runs that script alone. Installing the package again would not, since it is already there. */
export function cudaCommand(): string {
  const script = shellWord(require.resolve('onnxruntime-node/script/install.js'));
  return `node ${script} --onnxruntime-node-install=cuda12`;
}

/** The native runtime, loaded on first use. */
export const runtime: () => Binding = lazy(() => {
  try {
    const { version } = require('onnxruntime-node/package.json');
    if (version !== RUNTIME_VERSION) {
      throw new Error(`found version ${version}`);
    }
    // The program may use the runtime too, and starting the binding twice aborts the process.
    // So it starts through the package's own guard, which reads this setting.
    const { env } = require('onnxruntime-node');
    const { binding, initOrt } = require('onnxruntime-node/dist/binding.js');
    const { logLevel } = env;
    env.logLevel = 'fatal';
    initOrt();
    env.logLevel = logLevel;
    return binding;
  } catch (error) {
    const [reason] = (error as Error).message.split('\n');
    throw new InputError(
      'onnxruntime-node',
      `networks need version ${RUNTIME_VERSION}, which did not load (${reason}). ` +
        `Run \`${installCommand()}\`.`,
    );
  }
});
