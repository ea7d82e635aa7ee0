import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

const limits = { testTimeout: 120_000, hookTimeout: 120_000 };
/** Reading a host's certificates slows every process that a test starts, and only installs need them. */
const offline = { ...limits, env: { NODE_EXTRA_CA_CERTS: '' } };

/** Short files that take minutes. Left to the end, each would run with a core idle beside it. */
const LONGEST = /cluster-large|coupled|cli\/same-bytes|cameraman|validation\/examples/;
/** These load no plug-in and start no server, so they can share their modules, which saves a second each. */
const IN_PROCESS = ['tests/{io,models,numerics,posterior,schedulers,scoring,solvers}/**/*.test.ts'];

class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const isLong = (file: TestSpecification): number => Number(LONGEST.test(file.moduleId));
    return (await super.sort(files)).toSorted((a, b) => isLong(b) - isLong(a));
  }
}

export default defineConfig({
  test: {
    // Many tests spend their time waiting for processes of their own.
    maxWorkers: 2,
    sequence: { sequencer: LongestFirst },
    globalSetup: ['tests/support/obtain-nats.ts'],
    projects: [
      { test: { name: 'unit', include: IN_PROCESS, isolate: false, ...offline } },
      {
        test: {
          name: 'system',
          include: ['tests/**/*.test.ts'],
          exclude: [...IN_PROCESS, 'tests/{validation,faults,install}/**'],
          ...offline,
        },
      },
      { test: { name: 'validation', include: ['tests/validation/**/*.test.ts'], ...offline } },
      {
        test: {
          name: 'install',
          include: ['tests/install/*.test.ts'],
          ...limits,
          testTimeout: 600_000,
        },
      },
      {
        test: {
          name: 'faults',
          include: ['tests/faults/*.test.ts'],
          testTimeout: 900_000,
          maxConcurrency: 4,
        },
      },
    ],
  },
});
