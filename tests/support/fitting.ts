import { loadJob, openJob } from '../../io/job.ts';
import { createJobModel, solverOf } from '../../schedulers/job/spec.ts';
import { testArena } from './arena.ts';
import { streamOf } from './vectors.ts';

/** A job's drawer of one estimate, started. `watch` may change the model first. */
export async function startedDrawer(job, watch) {
  const arena = testArena();
  const { spec } = await loadJob(await openJob(job));
  const model = createJobModel(spec, arena);
  watch?.(model, arena);
  const drawer = solverOf(spec).create(spec.solver, { model, count: 1, arena, spec });
  const random = streamOf(arena);
  drawer.start(random);
  let done = 0;
  function advance(steps = drawer.steps - done) {
    for (const end = done + steps; done < end; done++) {
      drawer.step(random, done);
    }
    return drawer.state.position.slice();
  }
  return { drawer, model, advance };
}

/** σ at each of `count` evenly thinned timesteps of the usual 1,000, from the last one down. */
export function thinned(levels, count) {
  return Array.from({ length: count }, (_, k) => levels[999 - (k * 1000) / count]);
}
