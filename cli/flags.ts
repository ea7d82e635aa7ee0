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

/** Parses a flag that may be repeated. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function setOption(file: string): Option {
  const description = `override a key of the ${file}; may be repeated`;
  return new Option('--set <key.path=value>', description).argParser(collect);
}

/** The flags of every command that computes into a folder: the library's `RunOptions`. */
export function withRunOptions(command: Command, file: string, checkpointDefault: string): Command {
  return command
    .addOption(setOption(file))
    .option('--threads <n>', 'threads to use (default: all cores)', positiveInteger)
    .option(
      '--device <device>',
      'where networks run: cpu (the default) or cuda:N; on a cluster, cpu or cuda',
    )
    .option(
      '--checkpoint-seconds <n>',
      `about how much work a crash may lose (default: ${checkpointDefault})`,
      positiveNumber,
    );
}

/** Plug-ins belong to the process. They are loaded before the command runs, which never sees the flag. */
export function withPlugins(command: Command): void {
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
