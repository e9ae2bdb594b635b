// The import rules that `npm run lint` checks. They apply to type-only and dynamic imports too.

const ENTRY_POINTS = ['cli.ts', 'worker.ts', 'reader.ts'];
/** The layers that a user talks to, and the Lab that hosts the workers. */
const TOP = [...ENTRY_POINTS, 'cli/', 'server/', 'web-ui/', 'operations/', 'lab/'];
/** The layers that talk to other programs and services for the layers above them. */
const ADAPTERS = ['forge/', 'tracker/', 'git/', 'agents/', 'prompts/', 'sandbox/', 'config/', 'home/', 'net/', 'os/'];

const inSrc = (...paths) => paths.map((path) => `^src/${path.replaceAll('.', '\\.')}`);
const library = (name) => `(^|/)node_modules/${name}/`;
const rule = (name, comment, from, to) => ({ name, comment, severity: 'error', from, to });

export default {
  forbidden: [
    rule('no-cycles', 'Move what both files need into a third file.', {}, { circular: true }),
    rule('no-unresolved', 'The other rules cannot check an import that is not found.', {}, { couldNotResolve: true }),
    rule(
      'domain-is-pure',
      'domain/ imports only domain/ and zod.',
      { path: inSrc('domain/') },
      { pathNot: [...inSrc('domain/'), library('zod')] },
    ),
    rule(
      'workflows-are-deterministic',
      "Workflow code runs in Temporal's sandbox. It imports only domain/, the workflow SDK and the types of activities.",
      { path: inSrc('workflows/') },
      { pathNot: [...inSrc('workflows/', 'domain/', 'activities/'), library('@temporalio/workflow')] },
    ),
    rule(
      'workflows-import-activity-types-only',
      'Use `import type`. Workflows call activities through Temporal.',
      { path: inSrc('workflows/') },
      { path: inSrc('activities/'), dependencyTypesNot: ['type-only'] },
    ),
    rule(
      'web-ui-runs-in-a-browser',
      'The page shares only domain/ with the Lab.',
      { path: inSrc('web-ui/') },
      { pathNot: [...inSrc('web-ui/', 'domain/'), library('[^/]+')] },
    ),
    rule(
      'activities-import-downward',
      'Activities import only adapters and domain/.',
      { path: inSrc('activities/') },
      { path: inSrc(...TOP, 'temporal/', 'workflows/') },
    ),
    rule(
      'adapters-import-downward',
      'Adapters import only other adapters and domain/.',
      { path: inSrc(...ADAPTERS) },
      { path: inSrc(...TOP, 'temporal/', 'workflows/', 'activities/') },
    ),
    rule(
      'temporal-imports-downward',
      'temporal/ is the client and the server. It does not use forges, git or agents.',
      { path: inSrc('temporal/') },
      { path: inSrc(...TOP, 'forge/', 'tracker/', 'git/', 'agents/', 'prompts/') },
    ),
    rule(
      'lab-imports-downward',
      'Operations use the Lab, so the Lab must not use them or the layers above them.',
      { path: inSrc('lab/') },
      { path: inSrc('operations/', 'cli/') },
    ),
    rule(
      'operations-import-downward',
      'The CLI and the server share operations/, so it must not depend on the CLI.',
      { path: inSrc('operations/') },
      { path: inSrc('cli/') },
    ),
    rule(
      'clients-do-not-run-activities',
      'Activities run only in a Lab. Start or signal a workflow instead.',
      { path: inSrc('cli/', 'operations/') },
      { path: inSrc('activities/') },
    ),
    rule(
      'entry-points-are-not-imported',
      'Only an entry point may import another entry point.',
      { pathNot: inSrc(...ENTRY_POINTS) },
      { path: inSrc(...ENTRY_POINTS) },
    ),
    rule(
      'github-stays-behind-forge',
      'Use the interfaces in src/forge/. Only the registry creates a GitHub forge.',
      { pathNot: inSrc('forge/github/', 'forge/registry.ts') },
      { path: inSrc('forge/github/') },
    ),
  ],
  options: {
    // Without this, type-only imports are not seen.
    tsPreCompilationDeps: true,
    doNotFollow: { path: 'node_modules' },
    enhancedResolveOptions: {
      exportsFields: ['exports'],
      // `types` finds packages that have no code, such as @octokit/types.
      conditionNames: ['import', 'require', 'node', 'default', 'types'],
      mainFields: ['main', 'types'],
    },
    skipAnalysisNotInRules: true,
  },
};
