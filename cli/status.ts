import { status } from '@grpc/grpc-js';
import { Client, type ClusterStatus, type JobStatus } from '../coordinator/client.ts';
import { InputError } from '../numerics/failure.ts';
import type { ConnectionOptions } from '../proto/connection.ts';
import { codeOf } from '../proto/refusal.ts';

interface Flags extends ConnectionOptions {
  readonly group?: string;
  readonly json?: boolean;
}

/** Names are other users' text, which must not steer this terminal. */
function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, '\uFFFD');
}

function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? '' : 's'}`;
}

function stateOf({ state }: JobStatus): string {
  return state === 'STATE_UNSPECIFIED' ? 'unknown' : state.toLowerCase();
}

function jobLine(job: JobStatus): string {
  const { id, state, progress, name, note, failure } = job;
  const share = progress?.total ? Math.floor((100 * progress.done) / progress.total) : 0;
  const stage = progress && state !== 'DONE' ? `${progress.stage} ${share}%` : '';
  const cause = failure && [failure.field, failure.message].filter(Boolean).join(': ');
  const cells = [id.padEnd(27), stateOf(job).padEnd(9), stage.padEnd(15), name, cause ?? note];
  return printable(cells.join('  ').trimEnd());
}

function clusterLines({ version, coordinators, nodes }: ClusterStatus): string[] {
  const lines = nodes.map(({ node, busyThreads, version: own }) => {
    const memory = ((node?.memoryBytes ?? 0) / 2 ** 30).toFixed(1);
    return `  ${node?.name}  ${node?.device}  ${busyThreads} of ${count(node?.threads ?? 0, 'thread')} busy  ${memory} GiB${own === version ? '' : `  posteriori ${own}`}`;
  });
  const heading = `posteriori ${version}: ${count(coordinators, 'coordinator')}, ${count(nodes.length, 'node')}`;
  return [heading, ...lines].map(printable);
}

function jobJson(job: JobStatus): object {
  const { summaryJson, ...rest } = job;
  return {
    ...rest,
    state: stateOf(job),
    summary: summaryJson ? JSON.parse(summaryJson) : undefined,
  };
}

/** Prints jobs as their pages come. Unless one group is asked for, each group gets a single line. */
async function printJobs(
  jobs: AsyncIterable<JobStatus>,
  chosen: string | undefined,
): Promise<void> {
  const groups = new Map<string, { states: Map<string, number>; note: string }>();
  let isEmpty = true;
  for await (const job of jobs) {
    isEmpty = false;
    if (chosen || !job.group) {
      console.log(jobLine(job));
    }
    if (job.group) {
      const { states, note } = groups.get(job.group) ?? { states: new Map(), note: '' };
      states.set(stateOf(job), (states.get(stateOf(job)) ?? 0) + 1);
      groups.set(job.group, { states, note: note || job.note });
    }
  }
  for (const [group, { states, note }] of groups) {
    const counts = [...states].map(([state, amount]) => `${amount} ${state}`);
    console.log(
      printable(`group ${JSON.stringify(group)}: ${counts.join(', ')}. ${note}`.trimEnd()),
    );
  }
  if (isEmpty) {
    console.log(chosen ? 'That group has no jobs.' : 'No jobs.');
  }
}

async function withClient(flags: Flags, use: (client: Client) => Promise<void>): Promise<void> {
  const client = new Client(flags, console.error);
  try {
    await use(client);
  } catch (error) {
    throw codeOf(error) === status.NOT_FOUND
      ? new InputError(
          'id',
          'the cluster has no such job. `posteriori status` lists those that it has.',
        )
      : error;
  } finally {
    client.close();
  }
}

export function statusCommand(id: string | undefined, flags: Flags): Promise<void> {
  return withClient(flags, async (client) => {
    if (id !== undefined) {
      const job = await client.watch(id, () => false);
      console.log(flags.json ? JSON.stringify(jobJson(job), null, 2) : jobLine(job));
      return;
    }
    const cluster = await client.describe();
    if (flags.json) {
      const jobs: object[] = [];
      for await (const job of client.list(flags.group)) {
        jobs.push(jobJson(job));
      }
      const nodes = cluster.nodes.map(({ node, ...rest }) => ({ ...node, ...rest }));
      console.log(JSON.stringify({ ...cluster, nodes, jobs }, null, 2));
      return;
    }
    console.log(`${clusterLines(cluster).join('\n')}\n`);
    await printJobs(client.list(flags.group), flags.group);
  });
}

export async function cancelCommand(id: string | undefined, flags: Flags): Promise<void> {
  const { group } = flags;
  if (!id === !group) {
    throw new InputError('id', "give a job's id or --group, and not both.");
  }
  await withClient(flags, async (client) => {
    const cancelled = await client.cancel(id ? { id } : { group });
    console.log(
      cancelled ? `Cancelled ${count(cancelled, 'job')}.` : 'Nothing was waiting or running.',
    );
  });
}
