// Errors as they cross gRPC, in both directions.
import { Metadata, type ServiceError, type StatusObject, status } from '@grpc/grpc-js';
import { type Failure, InputError } from '../numerics/failure.ts';
import type { Failure__Output } from './generated/posteriori/v1/Failure.ts';

const FIELD_KEY: string = 'posteriori-field';
/** Trailers are HTTP/2 headers, and other gRPC libraries drop a call whose headers are large. */
const LONGEST_DETAILS: number = 1000;

/** A call that is answered with a particular status. */
export class Refusal extends Error {
  override readonly name: string = 'Refusal';

  constructor(
    readonly code: status,
    message: string,
    readonly field?: string,
  ) {
    super(message);
  }
}

/** Shortens a text, and replaces any half of a surrogate pair, which cannot be percent-encoded. */
function fit(text: string): string {
  return Buffer.from(text).subarray(0, LONGEST_DETAILS).toString();
}

export function statusOf({ code, message, field }: Refusal): StatusObject {
  const metadata = new Metadata();
  if (field !== undefined) {
    metadata.set(FIELD_KEY, encodeURIComponent(fit(field)));
  }
  return { code, details: fit(message), metadata };
}

export function codeOf(error: unknown): status | undefined {
  const { code } = Object(error);
  return typeof code === 'number' ? code : undefined;
}

export function fieldOf(error: unknown): string | undefined {
  const [field] = (error as Partial<ServiceError>).metadata?.get(FIELD_KEY) ?? [];
  return field === undefined ? undefined : decodeURIComponent(String(field));
}

/** Whether the same call may succeed later, or at another coordinator. */
export function isTransient(error: unknown): boolean {
  const code = codeOf(error);
  return (
    code === status.UNAVAILABLE ||
    code === status.CANCELLED ||
    code === status.DEADLINE_EXCEEDED ||
    (code === status.INTERNAL && /RST_STREAM|write error/i.test((error as Error).message))
  );
}

/** Whether the coordinator's version is at fault, so that during an upgrade another may answer. */
export function isMismatch(error: unknown): boolean {
  return codeOf(error) === status.FAILED_PRECONDITION && fieldOf(error) !== undefined;
}

/** A refusal that the user can mend becomes an InputError. Other errors pass through. */
export function explainRefusal(error: unknown): unknown {
  const { details } = Object(error) as ServiceError;
  switch (codeOf(error)) {
    case status.UNAUTHENTICATED:
    case status.PERMISSION_DENIED:
      return new InputError(fieldOf(error) ?? '--token-file', details);
    case status.INVALID_ARGUMENT: {
      const field = fieldOf(error) ?? 'job';
      return new InputError(field, details.replace(`${field}: `, ''));
    }
    default:
      return isMismatch(error) ? new InputError('--coordinator', details) : error;
  }
}

const KINDS = { input: 'INPUT', divergence: 'DIVERGENCE', internal: 'INTERNAL' } as const;

export function failureToMessage(failure: Failure): Failure__Output {
  return { field: '', ...failure, kind: KINDS[failure.kind] };
}

export function failureFromMessage({ kind, field, message }: Failure__Output): Failure {
  return kind === 'INPUT'
    ? { kind: 'input', field: fit(field), message: fit(message) }
    : { kind: kind === 'DIVERGENCE' ? 'divergence' : 'internal', message: fit(message) };
}
