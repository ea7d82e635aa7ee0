import { createHash } from 'node:crypto';
import { FAULTS } from './faults.ts';
import { Trial } from './trial.ts';

const LOSE_SERVER = 'lose a NATS server';
/** More than any fault lets by, with the pause before it. */
const TASKS_PER_FAULT = 36;
/** Checkpoints of the first travel inside messages, and those of the second as uploads. */
const SIDES = [12, 32];

export function randomOf(seed, purpose) {
  let draws = 0;
  const below = (limit) =>
    createHash('sha256').update(`${seed} ${purpose} ${draws++}`).digest().readUInt32LE() % limit;
  return { below, pick: (choices) => choices[below(choices.length)] };
}

/** Two to four faults. The seed fixes them, their victims and their places, but not the races. */
export function randomSchedule(seed) {
  const random = randomOf(seed, 'schedule');
  const faults = [];
  for (let left = 2 + random.below(3); left > 0; left--) {
    const names = Object.keys(FAULTS);
    // Three servers can spare only one.
    faults.push(
      random.pick(names.filter((name) => name !== LOSE_SERVER || !faults.includes(name))),
    );
  }
  const nats = faults.includes(LOSE_SERVER) ? 3 : random.pick([1, 1, 1, 3]);
  return { seed, nats, side: random.pick(SIDES), faults };
}

export function describeSchedule({ seed, nats, side, faults }) {
  return `seed ${seed}, ${nats} NATS, ${side}²: ${faults.join(', ')}`;
}

export function runSchedule({ seed, nats, side, faults }) {
  const random = randomOf(seed, 'strikes');
  return Trial.conduct(seed, async (trial) => {
    const { cluster, workerEnv } = trial;
    await cluster.start({ nats, coordinators: 2, workers: 0 });
    const addresses = cluster.coordinators.map(({ address }) => address);
    const lists = [addresses, addresses.toReversed()];
    await Promise.all(
      lists.map((list) => cluster.addWorker(['--coordinator', `${list}`], workerEnv)),
    );
    await trial.submit({ seed, side, tasks: TASKS_PER_FAULT * faults.length });
    for (const name of faults) {
      await trial.advance(4 + random.below(6));
      // The job moves on as the fault strikes.
      trial.allow(4);
      await FAULTS[name](trial, random);
      trial.expectUnfinished();
    }
    await trial.expectLocalBytes();
  });
}
