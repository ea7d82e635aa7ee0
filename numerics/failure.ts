/** The user's input is wrong. Trying again cannot help; the message names the field and a remedy. */
export class InputError extends Error {
  override readonly name: string = 'InputError';

  /** `field` is a job key such as `operator.kernel`, or a flag such as `--out`. */
  constructor(
    readonly field: string,
    readonly problem: string,
  ) {
    super(`${field}: ${problem}`);
  }
}

/** A computation left the finite numbers. It would do so again, so it is never retried. */
export class DivergenceError extends Error {
  override readonly name: string = 'DivergenceError';
}

/** The run was stopped on request. Its checkpoint stands, and the same job resumes it. */
export class CancelledError extends Error {
  override readonly name: string = 'CancelledError';
}

/** An error as it crosses threads and the network. */
export type Failure =
  | { readonly kind: 'input'; readonly field: string; readonly message: string }
  | { readonly kind: 'divergence' | 'internal'; readonly message: string };

export function failureOf(error: unknown): Failure {
  if (error instanceof InputError) {
    return { kind: 'input', field: error.field, message: error.problem };
  }
  const message = error instanceof Error ? error.message : String(error);
  return { kind: error instanceof DivergenceError ? 'divergence' : 'internal', message };
}

export function errorOf(failure: Failure): Error {
  switch (failure.kind) {
    case 'input':
      return new InputError(failure.field, failure.message);
    case 'divergence':
      return new DivergenceError(failure.message);
    case 'internal':
      return new Error(failure.message);
  }
}
