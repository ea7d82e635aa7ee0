// Nodes that speak the real protocol from this process, and whose tasks only wait.
import { setTimeout } from 'node:timers/promises';
import { pino } from 'pino';
import { Connection } from '../proto/connection.ts';
import type { Lease__Output } from '../proto/generated/posteriori/v1/Lease.ts';
import type { Node } from '../proto/generated/posteriori/v1/Node.ts';
import type { Report } from '../proto/generated/posteriori/v1/Report.ts';
import type { Task } from '../proto/generated/posteriori/v1/Task.ts';
import type { TaskResult } from '../proto/generated/posteriori/v1/TaskResult.ts';
import { blobIdOf } from '../storage/blob-folder.ts';
import { encodeBlob } from '../storage/blob-format.ts';
import { type Execution, WorkerNode } from '../workers/node.ts';

/** How long a task waits, and then how far it has got or how it has failed. */
export interface Behaviour {
  readonly milliseconds?: number;
  readonly steps?: number;
  readonly failure?: Report['failure'];
}

const MAPS = { mean: { shape: Int32Array.of(1), data: Float32Array.of(0) } };

/** What a task of a chain job would report after `steps` more steps, with nothing computed. */
export function pretendResult({ kind = '', argsJson = '' }: Task, steps: number): TaskResult {
  const { from, to } = JSON.parse(argsJson);
  const tuning = { settings: {}, warnings: [] };
  const estimate = { parameters: { noise: { sigma: 1 }, weights: [1] }, warnings: [] };
  const value = {
    estimate: { steps: to, estimate },
    sample: { steps: Math.min(to, from + steps), tuning },
    summarise: { diagnostics: { converged: null, rhatMax: null, essMin: null } },
  }[kind];
  const valueJson = JSON.stringify(value);
  return kind === 'summarise'
    ? {
        valueJson,
        outputs: { maps: { id: blobIdOf(MAPS), blob: Buffer.concat(encodeBlob(MAPS)) } },
      }
    : { valueJson, outputs: {} };
}

/** Attaches a node, and gives the function that drains it. */
export function attachSimulatedNode(
  coordinator: string,
  declared: Node,
  behave: (lease: Lease__Output) => Behaviour,
): () => Promise<void> {
  function execute(lease: Lease__Output): Execution {
    const { milliseconds = 10, steps = 1, failure } = behave(lease);
    const stopping = new AbortController();
    let taken = 0;
    function finish(): Report {
      taken = steps;
      return failure ? { failure } : { result: pretendResult(lease.task ?? {}, steps) };
    }
    const wait = setTimeout(milliseconds, undefined, { signal: stopping.signal });
    return {
      report: wait.then(finish, () => ({})),
      steps: () => taken,
      stop: () => stopping.abort(),
    };
  }
  const connection = new Connection({ coordinator }, 'worker');
  const node = new WorkerNode(connection, declared, execute, pino({ level: 'silent' }));
  const running = node.run();
  return () => {
    node.drain();
    return running;
  };
}
