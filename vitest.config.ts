import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** These run a Temporal worker themselves, whose runtime can be set up only once in a process. */
const WITH_A_WORKER = ['test/workflows/*.test.ts', 'test/histories/*.test.ts', 'test/lab/workers.test.ts'];

/** Files that mostly wait go first, so that none of them is left to end the run on idle cores. */
const EARLY = [/many-labs|off-path|recovery/, /test\/(e2e|chaos|contract|lab)\/|conformance/, /./];

class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number => EARLY.findIndex((pattern) => pattern.test(moduleId));
    // Project by project, since a process serves only one.
    return (await super.sort(files)).sort((a, b) => a.project.name.localeCompare(b.project.name) || rank(a) - rank(b));
  }
}

export default defineConfig({
  test: {
    // Tests wait for conditions; these limits only end a test that hangs.
    testTimeout: 600_000,
    hookTimeout: 300_000,
    // Much of an end-to-end test is waiting, so two cores have room for four files.
    maxWorkers: 4,
    sequence: { sequencer: SlowFirst },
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
