import { InputError } from './failure.ts';

/** A later release wrote this. It is not damage, so nothing is deleted or computed over it. */
export class NewerVersionError extends InputError {}

/** `what` names the file whose format has the version `found`. */
export function refuseNewer(field: string, what: string, found: unknown, known: number): void {
  if (typeof found === 'number' && found > known) {
    throw new NewerVersionError(
      field,
      `${what} has version ${found}, and this release reads up to ${known}. Upgrade Posteriori.`,
    );
  }
}
