// The soak's kills. The first coordinator and the first worker are spared.
import { setTimeout } from 'node:timers/promises';
import { eventually } from '../../support/service.ts';
import { isBusy, startAll } from '../faults.ts';

/** Between kills, and from a kill to the restart. A lease is 3 s, so some outlast it and some do not. */
const PAUSE_MILLISECONDS = [3000, 9000];
const DOWN_MILLISECONDS = [0, 5000];
/** For the victim to have work in hand. */
const AMBUSH_SECONDS = 10;

const hasJob = ({ log }) => log.lastIndexOf('"job taken"') > log.lastIndexOf('"job given up"');

/** Each names a victim that is at work, if there is one. */
const VICTIMS = {
  node: ({ workers }) => workers.slice(1).find(isBusy),
  coordinator: ({ coordinators }) => coordinators.slice(1).find(hasJob),
  NATS: ({ nats, workers }) => workers.some(isBusy) && nats[0],
};

/** Kills and restarts until `deadline`, each kind once in a round. Gives the count of each. */
export async function killAtRandom(cluster, random, deadline) {
  const wait = ([least, most]) => setTimeout(least + random.below(most - least));
  const kills = Object.fromEntries(Object.keys(VICTIMS).map((kind) => [kind, 0]));
  for (let round = []; Date.now() < deadline; await wait(PAUSE_MILLISECONDS)) {
    round = round.length > 0 ? round : Object.keys(VICTIMS);
    const [kind] = round.splice(random.below(round.length), 1);
    const victim = await eventually(() => VICTIMS[kind](cluster), AMBUSH_SECONDS).catch(() => {});
    if (victim) {
      await victim.kill();
      kills[kind]++;
      await wait(DOWN_MILLISECONDS);
      await startAll([victim]);
    }
  }
  return kills;
}
