import { Coordinator, type CoordinatorOptions } from '../coordinator/coordinator.ts';
import { createLogger } from './display.ts';
import { exitSoon, onInterrupt } from './interrupt.ts';

export async function coordinatorCommand(
  flags: CoordinatorOptions & { logLevel: string },
): Promise<void> {
  const coordinator = await Coordinator.start(flags, createLogger(flags.logLevel));
  const refusal = await Promise.race([new Promise<void>(onInterrupt), coordinator.superseded()]);
  await coordinator.close();
  exitSoon();
  if (refusal) {
    throw refusal;
  }
}
