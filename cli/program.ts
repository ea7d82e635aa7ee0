// The commands and their flags. Each loads its own code only when it is run, so that --help answers at once.
import { createRequire } from 'node:module';
import { Command } from 'commander';
import { addClusterCommands, withCluster } from './cluster-commands.ts';
import { collect, positiveInteger, setOption, withPlugins, withRunOptions } from './flags.ts';

const USUAL_CHECKPOINT: string = '5, or what the cluster says';
const WITHOUT_PLUGINS: readonly string[] = ['init', 'doctor', 'status', 'cancel'];

function addComputing(program: Command): void {
  const run = program
    .command('run')
    .description('sample the posterior of a job; on an earlier run, resume or extend it')
    .argument('<job>', 'a YAML or JSON job file')
    .requiredOption('--out <dir>', 'the folder for results and checkpoints')
    .action(async (job, flags) => (await import('./run.ts')).runCommand(job, flags));
  withCluster(withRunOptions(run, 'job', USUAL_CHECKPOINT));

  const train = program
    .command('train')
    .description('train a network from a recipe; on an unfinished run, resume it')
    .argument('<recipe>', 'a YAML or JSON recipe')
    .requiredOption('--out <dir>', 'the folder for the ONNX files and checkpoints')
    .action(async (recipe, flags) => (await import('./train.ts')).trainCommand(recipe, flags));
  withCluster(withRunOptions(train, 'recipe', '30'));

  const calibrate = program
    .command('calibrate')
    .description("measure how often a job's intervals hold the truth, and fit a correction")
    .argument('<job>', 'a YAML or JSON job file')
    .requiredOption('--out <dir>', 'the folder for calibration.json and the runs')
    .option('--references <dir>', 'clean pictures like those that the job will meet')
    .option(
      '--from-prior <n>',
      'or draw this many from the prior, and test ranks too',
      positiveInteger,
    )
    .action(async (job, flags) => (await import('./calibrate.ts')).calibrateCommand(job, flags));
  withCluster(withRunOptions(calibrate, 'job', USUAL_CHECKPOINT));

  const validate = program
    .command('validate')
    .description(
      'score solvers on problems whose posteriors are known; on an earlier run, resume it',
    )
    .argument('<solvers...>', "solvers' kinds, or one YAML or JSON plan")
    .requiredOption('--out <dir>', 'the folder for the tables and the trials')
    .option(
      '--problem <name>',
      'inpainting-low-noise, inpainting-high-noise, xray or phase-retrieval; may be repeated (default: all)',
      collect,
    )
    .option('--trials <n>', 'observations of each problem (default: 20)', positiveInteger)
    .action(async (names, flags) => (await import('./validate.ts')).validateCommand(names, flags));
  withCluster(withRunOptions(validate, 'plan', USUAL_CHECKPOINT));
}

function addPreparing(program: Command): void {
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
    .option('--out <file>', "an NPY, TIFF or NIfTI file (default: the job's observation)")
    .option('--force', 'overwrite that file')
    .addOption(setOption('job'))
    .action(async (job, flags) => (await import('./simulate.ts')).simulateCommand(job, flags));

  program
    .command('list')
    .description('show every kind of solver, operator, noise, prior, network and objective')
    .argument(
      '[kind]',
      "show this kind's options, the keys of a job, recipe or plan, or one group, such as solvers",
    )
    .option('--json', 'print it as JSON')
    .action(async (kind, flags) => (await import('./list.ts')).listCommand(kind, flags));

  program
    .command('doctor')
    .description('show what this machine can do, or describe and diagnose a denoising network')
    .option('--model <file>', 'an ONNX denoiser, or shipped')
    .option('--device <device>', 'fail unless networks run on this device: cpu or cuda:N')
    .addOption(setOption("model's prior, such as prior.output=noise"))
    .option('--json', 'print it as JSON')
    .action(async (flags) => (await import('./doctor.ts')).doctorCommand(flags));
}

export function createProgram(): Command {
  const { version, description } = createRequire(import.meta.url)('#package');
  const program = new Command('posteriori')
    .description(description)
    .version(version)
    .exitOverride();
  addComputing(program);
  addPreparing(program);
  addClusterCommands(program);
  program.commands
    .filter((command) => !WITHOUT_PLUGINS.includes(command.name()))
    .forEach(withPlugins);
  return program;
}
