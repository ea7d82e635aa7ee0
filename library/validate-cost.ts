import { join } from 'node:path';
import { readVersioned, writeVersioned } from '../storage/versioned-json.ts';

const VERSION: number = 1;

type Account = { seconds: number; draws: number };

function processSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

function readAccount(folder: string): Account {
  const { seconds, draws } = readVersioned(join(folder, 'cost.json'), VERSION) ?? {};
  return { seconds: Number(seconds) || 0, draws: Number(draws) || 0 };
}

/** Null unless some of the folder's trials ran on this machine. */
export function secondsPerDraw(folder: string): number | null {
  const { seconds, draws } = readAccount(folder);
  return draws > 0 ? seconds / draws : null;
}

/**
 * Counts the CPU time of this process, over all its threads, while one solver works on one problem.
 * Unlike the clock's time, that hardly depends on the threads or on what else the machine does. The
 * total is stored, so that a resumed run still counts all that its draws took.
 */
export class CostMeter {
  private readonly account: Account;
  private read: number = processSeconds();

  constructor(private readonly folder: string) {
    this.account = readAccount(folder);
  }

  /** Adds the time since the last call, and the draws that were finished in it. */
  charge(draws: number): void {
    const now = processSeconds();
    this.account.seconds += now - this.read;
    this.account.draws += draws;
    this.read = now;
    writeVersioned(join(this.folder, 'cost.json'), { version: VERSION, ...this.account });
  }
}
