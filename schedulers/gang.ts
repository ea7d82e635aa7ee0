// The barrier of coupled work. A task has a number of shards that the job fixes, and a gang of one
// or more threads runs it. Nothing that a member hears depends on how the shards are shared out.
import type { PlainData } from '../numerics/plain-data.ts';
import { seatsInProcess } from './gang-hub.ts';
import type { Task, TaskContext, TaskReport, TaskResult } from './task.ts';

export type Letter = { readonly from: number; readonly to: number; readonly data: PlainData };

/** What one shard brings to a barrier. */
export type Offer = {
  readonly shard: number;
  /** A term of the sum, such as a gradient. All have the same length. */
  readonly addend?: Float32Array;
  /** A little data for every member, such as a loss or a log-weight. */
  readonly note?: PlainData;
  /** Data for the member that holds another shard, such as a particle. */
  readonly letters?: readonly Omit<Letter, 'from'>[];
};

/** What a member sends: an offer for each of its shards in order, and whether it has time to go on. */
export type Contribution = { readonly offers: readonly Offer[]; readonly proceed: boolean };

/** What a member hears. Its arrays may be those that were offered: read them before reusing those. */
export type Reply = {
  /** The addends, summed in float32 in the order of gang-sum.ts. Empty if there were none. */
  readonly sum: Float32Array;
  /** Every shard's note, by shard. */
  readonly notes: readonly PlainData[];
  /** The letters to this member's shards, in the order of their senders. */
  readonly letters: readonly Letter[];
  /** The same for all members. False means: finish this step, checkpoint and return. */
  readonly proceed: boolean;
};

/** A thread's place in a gang, as its context gives it. */
export interface Seat {
  readonly member: number;
  readonly members: number;
  /** Settles once every member has contributed. Rejects if the gang has broken up. */
  exchange(contribution: Contribution): Promise<Reply>;
}

/** The gang, as a task function sees it. */
export interface Gang {
  /** The shards that this member holds, in order. */
  readonly shards: readonly number[];
  /** One member leads. It saves the state that all members share. */
  readonly leads: boolean;
  /**
   * A barrier. At the last one of a step, `steps` counts this task's steps, that one included, and
   * the reply says whether to go on. At other barriers the answer is always yes.
   */
  exchange(offers: readonly Offer[], steps?: number): Promise<Reply>;
}

/** A member holds a run of neighbouring shards. */
export function shardsOf(shards: number, member: number, members: number): number[] {
  const [first, end] = [member, member + 1].map((edge) => Math.ceil((edge * shards) / members));
  return Array.from({ length: end - first }, (_, index) => first + index);
}

/** Takes the context's seat. Where it has none, this thread is the whole gang. */
export function joinGang({ shards = 1 }: Task, context: TaskContext): Gang {
  const seat = context.seat ?? seatsInProcess(shards, 1).seats[0];
  return {
    shards: shardsOf(shards, seat.member, seat.members),
    leads: seat.member === 0,
    exchange: (offers, steps) =>
      seat.exchange({ offers, proceed: steps === undefined || context.proceed(steps) }),
  };
}

/** The members' values are alike, so the leader's stands. Their outputs have different names. */
function mergeResults(results: readonly TaskResult[]): TaskResult {
  const outputs = results.flatMap((result) => Object.entries(result.outputs));
  return { value: results[0].value, outputs: Object.fromEntries(outputs) };
}

/**
 * The task's report, from its members' in order. A member that meets a broken gang reports
 * `skipped`, so the cause wins, and with no cause the task is run again from its checkpoint.
 */
export function mergeReports(reports: readonly TaskReport[]): TaskReport {
  const results = reports.flatMap((report) => (report.status === 'done' ? [report.result] : []));
  if (results.length === reports.length) {
    return { status: 'done', result: mergeResults(results) };
  }
  const cause = reports.find(({ status }) => status === 'failed' || status === 'lost');
  return cause ?? { status: 'skipped' };
}
