#!/usr/bin/env node
// Each command loads its own code only when it is run, so that --help answers at once.
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { CancelledError, InputError } from '../numerics/failure.ts';
import { addClusterCommands, withCluster } from './cluster-commands.ts';
import { positiveInteger, positiveNumber, setOption, threadsOption, withPlugins } from './flags.ts';

const { version, description } = createRequire(import.meta.url)('#package');
const program = new Command('posteriori').description(description).version(version).exitOverride();

const run = program
  .command('run')
  .description('sample the posterior of a job; on an earlier run, resume or extend it')
  .argument('<job>', 'a YAML or JSON job file')
  .requiredOption('--out <dir>', 'the folder for results and checkpoints')
  .addOption(threadsOption())
  .option('--device <device>', 'where networks run: cpu or cuda:N (default: cpu)')
  .addOption(setOption())
  .option(
    '--checkpoint-seconds <n>',
    'about how much work a crash may lose (default: 5, or what the cluster says)',
    positiveNumber,
  )
  .action(async (job, flags) => (await import('./run.ts')).runCommand(job, flags));

const train = program
  .command('train')
  .description('train a network from a recipe; on an unfinished run, resume it')
  .argument('<recipe>', 'a YAML or JSON recipe')
  .requiredOption('--out <dir>', 'the folder for the ONNX file and checkpoints')
  .addOption(threadsOption())
  .addOption(setOption())
  .option(
    '--checkpoint-seconds <n>',
    'about how much work a crash may lose (default: 30)',
    positiveNumber,
  )
  .action(async (recipe, flags) => (await import('./train.ts')).trainCommand(recipe, flags));

const validate = program
  .command('validate')
  .description('score solvers on problems whose posteriors are known; on an earlier run, resume it')
  .argument('<solvers...>', "solvers' kinds, or one YAML or JSON plan")
  .requiredOption('--out <dir>', 'the folder for the tables and the trials')
  .option(
    '--problem <name>',
    'inpainting-low-noise, inpainting-high-noise, xray or phase-retrieval; may be repeated (default: all)',
    (name, earlier: string[] = []) => [...earlier, name],
  )
  .option('--trials <n>', 'observations of each problem (default: 20)', positiveInteger)
  .addOption(threadsOption())
  .addOption(setOption())
  .action(async (names, flags) => (await import('./validate.ts')).validateCommand(names, flags));

program
  .command('init')
  .description('write a job file to start from, with an example picture unless you name your own')
  .argument('[dir]', 'where to write it', '.')
  .option('--observation <file>', 'your own measurement')
  .action(async (folder, flags) => (await import('./init.ts')).initCommand(folder, flags));

program
  .command('simulate')
  .description("measure a job's truth with its operator and noise")
  .argument('<job>', 'a YAML or JSON job file')
  .option('--out <file>', "a .npy or .tif file (default: the job's observation)")
  .option('--force', 'overwrite that file')
  .addOption(setOption())
  .action(async (job, flags) => (await import('./simulate.ts')).simulateCommand(job, flags));

program
  .command('doctor')
  .description('show what this machine can do, or describe and diagnose a denoising network')
  .option('--model <file>', 'an ONNX denoiser, or shipped')
  .option('--device <device>', 'fail unless networks run on this device: cpu or cuda:N')
  .addOption(setOption())
  .option('--json', 'print it as JSON')
  .action(async (flags) => (await import('./doctor.ts')).doctorCommand(flags));

program
  .command('list')
  .description('show the solvers, operators, noise models and priors')
  .argument('[kind]', "show this kind's options")
  .option('--json', 'print everything as JSON')
  .action(async (kind, flags) => (await import('./list.ts')).listCommand(kind, flags));

const calibrate = program
  .command('calibrate')
  .description("measure how often a job's intervals hold the truth, and fit a correction")
  .argument('<job>', 'a YAML or JSON job file')
  .requiredOption('--out <dir>', 'the folder for calibration.json and the runs')
  .option('--references <folder>', 'clean pictures like those that the job will meet')
  .option(
    '--from-prior <n>',
    'or draw this many from the prior, and test ranks too',
    positiveInteger,
  )
  .addOption(threadsOption())
  .addOption(setOption())
  .action(async (job, flags) => (await import('./calibrate.ts')).calibrateCommand(job, flags));

withCluster(run);
withCluster(calibrate);
withCluster(train);
withCluster(validate);
addClusterCommands(program);

const PLAIN: readonly string[] = ['init', 'doctor', 'status', 'cancel'];
program.commands.filter((command) => !PLAIN.includes(command.name())).forEach(withPlugins);

function exitCodeOf(error: unknown): number {
  if (error instanceof CommanderError) {
    return error.exitCode === 0 ? 0 : 2;
  }
  if (error instanceof CancelledError) {
    return 130;
  }
  return error instanceof InputError ? 2 : 1;
}

// A reader that has gone away, as `head` does, must not end a run.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', () => {});
}

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = exitCodeOf(error);
  // Commander has printed its own message.
  if (!(error instanceof CommanderError)) {
    const { message } = error as Error;
    console.error(error instanceof CancelledError ? message : `error: ${message}`);
  }
}
