import { defineConfig, type TestProjectInlineConfiguration } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** The tier that `npm test` runs. It needs no agent CLI or browser. `npm run test:system` runs every other file. */
const FAST = [
  'test/{domain,config,prompts,activities}/**/*.test.ts',
  'test/forge/memory*.test.ts',
  'test/{commands,docs}.test.ts',
  'test/e2e/issue-to-merge.test.ts',
];

/** These files run a Temporal worker, whose runtime can be set up only once in a process. */
const FAST_WITH_WORKER = ['test/{workflows,histories}/**/*.test.ts'];
const SYSTEM_WITH_WORKER = ['test/lab/workers.test.ts'];

/** Files that mostly wait start first, so that the run does not end with one of them on idle cores. */
const EARLY = [/many-labs|off-path|recovery|long-life/, /test\/(e2e|chaos|lab)\/|conformance/, /./];

class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number => EARLY.findIndex((pattern) => pattern.test(moduleId));
    // Group the files by project, since a process serves only one project.
    return (await super.sort(files)).sort((a, b) => a.project.name.localeCompare(b.project.name) || rank(a) - rank(b));
  }
}

/** Files share a process where they can, since GitHub's schemas take seconds to load and compile. */
function shared(tier: string, include: string[], exclude: string[] = []): TestProjectInlineConfiguration {
  return { extends: true, test: { name: `${tier}:shared`, isolate: false, include, exclude } };
}

function isolated(tier: string, include: string[]): TestProjectInlineConfiguration {
  return { extends: true, test: { name: `${tier}:isolated`, include } };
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
      shared('fast', FAST),
      isolated('fast', FAST_WITH_WORKER),
      shared(
        'system',
        ['test/**/*.test.ts'],
        ['**/node_modules/**', ...FAST, ...FAST_WITH_WORKER, ...SYSTEM_WITH_WORKER],
      ),
      isolated('system', SYSTEM_WITH_WORKER),
    ],
  },
});
