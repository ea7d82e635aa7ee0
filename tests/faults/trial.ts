// One job on one cluster, let forward a few tasks at a time.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { run } from '../../index.ts';
import { chainJob, picture } from '../cluster/jobs.ts';
import { Cluster, COMMAND } from '../support/cluster.ts';
import { arraysIn, writeFiles } from '../support/command.ts';
import { eventually, Service } from '../support/service.ts';

/** One more than there are workers, so that a checkpoint is always waiting in the store. */
const CHAINS = 3;
const PACE = fileURLToPath(new URL('pace.cjs', import.meta.url));
/** Long enough for several leases and elections on a busy machine. */
export const PATIENCE_SECONDS = 120;

/** How often these services have logged `message`, over every restart. */
export function count(services, message) {
  return services.reduce((sum, { log }) => sum + log.split(message).length - 1, 0);
}

/** Writes out the logs of services, which are given by kind. */
export function keepLogs(name, kinds) {
  const folder = join(tmpdir(), `posteriori-faults-${name}`);
  mkdirSync(folder, { recursive: true });
  for (const [kind, services] of Object.entries(kinds)) {
    for (const [index, service] of services.entries()) {
      writeFileSync(join(folder, `${kind}-${index}.log`), service?.log ?? '');
    }
  }
  console.error(`The logs are in ${folder}.`);
}

export class Trial {
  readonly cluster = new Cluster();
  private readonly hold = join(this.cluster.folder, 'hold');
  readonly workerEnv = { NODE_OPTIONS: `--require "${PACE}"`, HOLD_FILE: this.hold };
  /** Every task is one step. Workers are held once this many have ended. */
  private allowance = 0;
  private isHeld = false;
  private readonly warden = setInterval(() => this.regulate(), 20);
  client = null;

  get tasks() {
    return count(this.cluster.workers, '"steps":1,"msg":"task ended"');
  }

  /** The coordinator that last took the job. */
  get owner() {
    const taken = (coordinator) => coordinator.lines('job taken').at(-1)?.time ?? 0;
    return this.cluster.coordinators.toSorted((a, b) => taken(b) - taken(a))[0];
  }

  get jobId() {
    return this.owner.lines('job taken')[0].job;
  }

  private regulate() {
    const isHeld = this.tasks >= this.allowance;
    if (isHeld !== this.isHeld) {
      this.isHeld = isHeld;
      isHeld ? writeFileSync(this.hold, '') : rmSync(this.hold);
    }
  }

  allow(tasks) {
    this.allowance = this.tasks + tasks;
    this.regulate();
  }

  /** Waits for `check`, unless the client gives up first. */
  until(check) {
    const checkClient = () => {
      expect(this.client.isRunning, 'the client is still waiting').toBe(true);
      return check();
    };
    checkClient.toString = () => String(check);
    return eventually(checkClient, PATIENCE_SECONDS);
  }

  async advance(tasks) {
    this.allow(tasks);
    await this.until(() => this.tasks >= this.allowance);
  }

  /** Lets a task by now and then until `awaited` settles, so that a slow process has its turn. */
  creep(awaited) {
    const clock = setInterval(() => this.allow(1), 1500);
    return awaited.finally(() => clearInterval(clock));
  }

  /** Does `strike`, and waits until `services` have logged `message` once more. */
  async provoke(services, message, strike) {
    const before = count(services, message);
    await strike();
    const isLogged = () => count(services, message) > before;
    isLogged.toString = () => message;
    await this.until(isLogged);
  }

  /** Starts `posteriori run` on a job of at least `tasks` tasks. `prefix` says where it runs. */
  async submit({ seed, side, tasks }, prefix = [], flags = []) {
    const { folder, addresses } = this.cluster;
    const job = chainJob(Math.ceil(tasks / CHAINS), seed);
    const solver = { ...job.solver, chains: CHAINS, burnIn: 2, stages: 3 };
    writeFiles(folder, {
      'y.npy': picture(side),
      'job.json': { ...job, observation: 'y.npy', solver },
    });
    const files = [join(folder, 'job.json'), '--out', join(folder, 'out')];
    const where = ['--coordinator', addresses, ...flags];
    this.client = new Service([...prefix, ...COMMAND, 'run', ...files, ...where], /the job/);
    this.cluster.closers.push(() => this.client.kill());
    await this.client.start();
  }

  /** No result can exist before the task that merges the chains has been handed out. */
  expectUnfinished() {
    expect(count(this.cluster.workers, '"task":"summarise'), 'merges begun').toBe(0);
    expect(this.client.isRunning).toBe(true);
  }

  async expectLocalBytes() {
    const { folder } = this.cluster;
    this.allow(Infinity);
    await eventually(() => !this.client.isRunning, 2 * PATIENCE_SECONDS);
    expect(await this.client.ended, this.client.log).toBe(0);
    await run(join(folder, 'job.json'), { out: join(folder, 'local'), threads: 1 }).result;
    expect(arraysIn(folder, 'out')).toEqual(arraysIn(folder, 'local'));
  }

  /** Runs `work` and ends every process. After a failure it keeps their logs. */
  static async conduct(name, work) {
    const trial = new Trial();
    try {
      await work(trial);
    } catch (error) {
      const { nats, coordinators, workers } = trial.cluster;
      keepLogs(name, { nats, coordinator: coordinators, worker: workers, client: [trial.client] });
      throw error;
    } finally {
      clearInterval(trial.warden);
      await trial.cluster.close();
    }
  }
}
