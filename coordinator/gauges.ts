import type { Admission } from './jobs/admission.ts';
import type { Metrics } from './metrics.ts';
import type { Broker } from './tasks/broker.ts';
import type { QueueDispatcher } from './tasks/queue-dispatcher.ts';

/** The metrics that are read from a coordinator's parts when they are asked for. */
export function addGauges(
  metrics: Metrics,
  { nodes, leases }: Broker,
  { owned }: Admission,
  dispatcher: QueueDispatcher,
): void {
  metrics.gauge('nodes', 'Nodes that are attached', () => nodes.size);
  metrics.gauge('threads', 'Threads of those nodes', () =>
    [...nodes].reduce((sum, { declared }) => sum + declared.threads, 0),
  );
  metrics.gauge('leases', 'Tasks that are on those nodes', () => leases.size);
  metrics.gauge('owned_jobs', 'Jobs that are held in memory', () => owned.size);
  metrics.gauge('waiting_tasks', 'Tasks of those jobs with no node', () => dispatcher.waiting);
}
