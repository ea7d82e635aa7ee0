#!/usr/bin/env node
import { CommanderError } from 'commander';
import { CancelledError, InputError } from '../numerics/failure.ts';
import { createProgram } from './program.ts';

function exitCodeOf(error: unknown): number {
  if (error instanceof CommanderError) {
    return error.exitCode === 0 ? 0 : 2;
  }
  if (error instanceof CancelledError) {
    return 130;
  }
  return error instanceof InputError ? 2 : 1;
}

// A reader that has gone away, as `head` does, must not end a run.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', () => {});
}

try {
  await createProgram().parseAsync();
} catch (error) {
  process.exitCode = exitCodeOf(error);
  // Commander has printed its own message.
  if (!(error instanceof CommanderError)) {
    const { message } = error as Error;
    console.error(error instanceof CancelledError ? message : `error: ${message}`);
  }
}
