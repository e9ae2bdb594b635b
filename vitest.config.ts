import { defineConfig } from 'vitest/config';

/** These run a Temporal worker themselves, whose runtime can be set up only once in a process. */
const WITH_A_WORKER = ['test/workflows/*.test.ts', 'test/histories/*.test.ts', 'test/lab/workers.test.ts'];

export default defineConfig({
  test: {
    // Tests wait for conditions; these limits only end a test that hangs.
    testTimeout: 180_000,
    hookTimeout: 120_000,
    // Much of an end-to-end test is waiting, so two cores have room for three files.
    maxWorkers: 3,
    projects: [
      {
        extends: true,
        // Files take turns in a process, since GitHub's schemas take seconds to load and compile.
        test: {
          name: 'together',
          isolate: false,
          include: ['test/**/*.test.ts'],
          exclude: ['**/node_modules/**', ...WITH_A_WORKER],
        },
      },
      { extends: true, test: { name: 'alone', include: WITH_A_WORKER } },
    ],
  },
});
