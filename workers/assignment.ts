import type { MessagePort } from 'node:worker_threads';
import type { Task } from '../schedulers/task.ts';

/** A thread's place in a gang. Each contribution that it posts is answered as on a Line. */
export interface Place {
  readonly member: number;
  readonly members: number;
  readonly port: MessagePort;
}

/** What the pool hands to a thread. */
export interface Assignment {
  readonly task: Task;
  /** The blob folder that holds its inputs and takes its outputs. */
  readonly folder: string;
  readonly segmentSeconds: number;
  readonly device?: string;
  /** The paths of the plug-ins that the pool's own thread has. */
  readonly plugins: readonly string[];
  readonly place?: Place;
  /** Shared words, through which a busy thread is stopped and watched. */
  readonly control: Int32Array;
}

/** The words of `control`. */
export const STOP: number = 0;
export const STEPS: number = 1;
