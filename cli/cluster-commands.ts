// The cluster's commands and flags. Their code is loaded only when one is run.
import { availableParallelism, hostname, tmpdir } from 'node:os';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { byteSize, positiveInteger, positiveNumber } from './flags.ts';

const ADDRESS: string = '127.0.0.1:7070';

function coordinatorOption(): Option {
  return new Option(
    '--coordinator <host:port>',
    'the cluster; give several, with commas, to fail over',
  );
}

function withCredentials(command: Command, role: string): Command {
  const variable = `POSTERIORI_${role.toUpperCase()}_TOKEN`;
  return command
    .option('--token-file <file>', `holds the ${role} token (default: $${variable})`)
    .option(
      '--tls-ca <file>',
      "the authority behind the coordinator's certificate (default: Node's own)",
    )
    .option('--tls-cert <file>', `this ${role}'s certificate, for mutual TLS`)
    .option('--tls-key <file>', 'its key')
    .option('--insecure', 'use no TLS, although the coordinator is on another host');
}

function withCoordinator(command: Command, role: string): Command {
  const option = coordinatorOption().env('POSTERIORI_COORDINATOR').default(ADDRESS);
  return withCredentials(command.addOption(option), role);
}

/** Lets a command that runs here run on a cluster. */
export function withCluster(command: Command): void {
  command
    .optionsGroup('On a cluster:')
    .addOption(coordinatorOption())
    .option('--detach', 'submit and leave; the same command without it collects the results');
  withCredentials(command, 'client');
}

function leaseSeconds(text: string): number {
  const seconds = positiveNumber(text);
  if (seconds < 1 || seconds > 3600) {
    throw new InvalidArgumentError('Give a number from 1 to 3600.');
  }
  return seconds;
}

function threads(text: string): number {
  if (positiveInteger(text) > 1024) {
    throw new InvalidArgumentError('Give at most 1024.');
  }
  return Number(text);
}

function devices(text: string, earlier: string[] = []): string[] {
  if (!/^(cpu|cuda:\d{1,3})$/.test(text) || earlier.includes(text)) {
    throw new InvalidArgumentError('Give cpu or cuda:N, each only once.');
  }
  return [...earlier, text];
}

function logLevelOption(): Option {
  return new Option('--log-level <level>', 'debug adds a line for every task')
    .choices(['debug', 'info', 'warn', 'error'])
    .default('info');
}

function withServing(command: Command): Command {
  return command
    .option('--listen <host:port>', 'where to serve gRPC; port 0 takes any', ADDRESS)
    .option('--metrics <host:port>', 'where to serve Prometheus metrics')
    .option('--lease-seconds <n>', 'the silence after which work goes to another', leaseSeconds, 10)
    .option(
      '--checkpoint-seconds <n>',
      'the length of a task, unless its job says',
      positiveNumber,
      20,
    )
    .option(
      '--keep-checkpoints-hours <n>',
      'how long an ended job can be carried on',
      positiveNumber,
      24,
    )
    .option('--keep-results-hours <n>', 'how long an ended job is kept', positiveNumber, 168)
    .addOption(logLevelOption());
}

function addServers(program: Command): void {
  withServing(
    program
      .command('cluster')
      .description('start NATS, a coordinator and workers on this host')
      .option('--dir <dir>', 'where the cluster keeps its jobs', 'posteriori-cluster')
      .option('--workers <n>', 'how many worker nodes', positiveInteger, 1)
      .option('--threads <n>', 'threads for each (default: the cores, shared out)', threads)
      .option('--device <device>', 'cpu or cuda:N, for each; may be repeated', devices),
  ).action(async (flags) => (await import('./cluster.ts')).clusterCommand(flags));

  withServing(
    program
      .command('coordinator')
      .description("serve a cluster's clients and workers, with its state in NATS JetStream")
      .option(
        '--nats <url>',
        'the NATS servers, with commas between them',
        'nats://127.0.0.1:4222',
      ),
  )
    .option(
      '--replicas <n>',
      'copies in JetStream (default: 3 in a NATS cluster, else 1)',
      positiveInteger,
    )
    .optionsGroup('Security:')
    .option(
      '--client-token-file <file>',
      'holds the client token (default: $POSTERIORI_CLIENT_TOKEN)',
    )
    .option(
      '--worker-token-file <file>',
      'holds the worker token (default: $POSTERIORI_WORKER_TOKEN)',
    )
    .option('--tls-cert <file>', "the coordinator's certificate")
    .option('--tls-key <file>', 'its key')
    .option(
      '--tls-ca <file>',
      'demand certificates from this authority, with OU=client or OU=worker',
    )
    .option('--insecure', 'listen beyond loopback without TLS or tokens')
    .option(
      '--nats-creds <file>',
      'NATS credentials (or $POSTERIORI_NATS_TOKEN, or _USER and _PASSWORD)',
    )
    .option('--nats-ca <file>', "the authority behind NATS's certificate")
    .option('--nats-cert <file>', 'a certificate to show to NATS')
    .option('--nats-key <file>', 'its key')
    .action(async (flags) => (await import('./coordinator.ts')).coordinatorCommand(flags));

  withCoordinator(program.command('worker'), 'worker')
    .description("run a cluster's tasks on this machine; SIGTERM drains it")
    .option(
      '--threads <n>',
      `threads for each device (default: ${availableParallelism()} for cpu, 1 for cuda)`,
      threads,
    )
    .option('--device <device>', 'cpu or cuda:N; may be repeated (default: cpu)', devices)
    .option(
      '--memory <size>',
      'for tasks, over all devices (default: 80% of what there is)',
      byteSize,
    )
    .option('--name <name>', 'what logs and status call it', hostname())
    .option('--cache <dir>', 'where to cache inputs and checkpoints', tmpdir())
    .option('--cache-size <size>', 'for each device (default: 2G)', byteSize)
    .addOption(logLevelOption())
    .action(async (flags) => (await import('./worker.ts')).workerCommand(flags));
}

export function addClusterCommands(program: Command): void {
  addServers(program);

  withCoordinator(program.command('status'), 'client')
    .description("show a cluster's nodes and jobs")
    .argument('[id]', 'show only this job')
    .option(
      '--group <name>',
      "list a dataset's jobs; its name begins with that of its --out folder",
    )
    .option('--json', 'print JSON, with every job')
    .action(async (id, flags) => (await import('./status.ts')).statusCommand(id, flags));

  withCoordinator(program.command('cancel'), 'client')
    .description('stop a job on a cluster at a checkpoint; running it again carries on')
    .argument('[id]', "the job's id")
    .option('--group <name>', "stop all of a dataset's jobs")
    .action(async (id, flags) => (await import('./status.ts')).cancelCommand(id, flags));
}
