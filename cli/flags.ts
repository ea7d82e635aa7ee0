import { type Command, InvalidArgumentError, Option } from 'commander';
import { loadPlugins } from '../plugins/loaded.ts';

export function positiveNumber(text: string): number {
  const value = Number(text);
  if (!(value > 0 && Number.isFinite(value))) {
    throw new InvalidArgumentError('Give a positive number.');
  }
  return value;
}

export function positiveInteger(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) {
    throw new InvalidArgumentError('Give a whole number, 1 or more.');
  }
  return Number(text);
}

export function threadsOption(): Option {
  return new Option('--threads <n>', 'threads to use (default: all cores)').argParser(
    positiveInteger,
  );
}

export function setOption(): Option {
  const collect = (setting: string, earlier: string[] = []): string[] => [...earlier, setting];
  return new Option('--set <key.path=value>', 'override a job key; may be repeated').argParser(
    collect,
  );
}

/** Plug-ins belong to the process. They are loaded before the command runs, which never sees the flag. */
export function withPlugins(command: Command): void {
  const collect = (path: string, earlier: string[] = []): string[] => [...earlier, path];
  command
    .optionsGroup('Options:')
    .option(
      '--plugin <module>',
      'load your own operators, priors or solvers; may be repeated',
      collect,
    )
    .hook('preAction', async () => {
      const flags = command.opts();
      await loadPlugins(flags.plugin);
      delete flags.plugin;
    });
}

/** Such as 512M or 1.5G, in bytes. */
export function byteSize(text: string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?) ?([MGT])(?:i?B)?$/i.exec(text) ?? [];
  if (!(Number(amount) > 0)) {
    throw new InvalidArgumentError('Give a size such as 512M or 16G.');
  }
  return Math.round(Number(amount) * 1024 ** (2 + 'MGT'.indexOf(unit.toUpperCase())));
}
