import picomatch from 'picomatch';
import type { Protection, Pull } from '../../domain/pull/snapshot.ts';
import type { Forge } from '../types.ts';

/** What checks a change, who has to review it, and what steers the agents that come after. */
const ALWAYS = `
  /.github/workflows /.github/actions /.gitlab-ci.yml /.gitlab/ci /.circleci /.buildkite /.travis.yml /.drone.yml
  /.woodpecker /.woodpecker.{yml,yaml} /.cirrus.{yml,star} /.semaphore /.teamcity /.tekton /.azure-pipelines
  /.gitea/workflows /.forgejo/workflows /{,.}appveyor.yml /bitbucket-pipelines.yml /codemagic.yaml /bitrise.yml
  Jenkinsfile Jenkinsfile.* azure-pipelines*.{yml,yaml} cloudbuild*.{yml,yaml,json} buildspec*.{yml,yaml}
  /.gru /WORKFLOW.md /.githooks /.husky CODEOWNERS
  .claude .codex .gemini .copilot .cursor .opencode .agents .mcp.json opencode.{json,jsonc}
  /.github/{agents,hooks,instructions,skills} /.github/copilot* AGENTS.md CLAUDE.md GEMINI.md
`
  .trim()
  .split(/\s+/);

export async function readProtection(
  forge: Forge,
  pull: Pick<Pull, 'baseHead' | 'head'>,
  globs: string[],
): Promise<Protection> {
  const paths = await forge.pulls.changedPaths(pull);
  return paths ? protectedAmong(paths, globs) : 'unreadable';
}

export async function changesOnly(
  forge: Forge,
  pull: Pick<Pull, 'baseHead' | 'head'>,
  globs: string[],
): Promise<boolean> {
  const paths = await forge.pulls.changedPaths(pull);
  // `a.md/run.sh` is no document, so only a glob that ends in a slash stands for all in a folder.
  const matches = matcher(globs.map((glob) => `${rooted(glob)}${glob.trim().endsWith('/') ? '/**' : ''}`));
  return paths !== undefined && paths.length > 0 && paths.every(matches);
}

/** As in `.gitignore`: a folder stands for all in it, and a name with no slash before its end matches at any depth. */
export function protectedAmong(paths: string[], globs: string[]): string[] {
  const patterns = [...ALWAYS, ...globs].map(rooted).flatMap((glob) => [glob, `${glob}/**`]);
  // A link in the place of `.forges` would replace all that is in it.
  return [...new Set(paths)].filter(matcher([...patterns, '.github']));
}

function rooted(glob: string): string {
  const trimmed = glob.trim().replace(/\/+$/, '');
  return trimmed.includes('/') ? trimmed.replace(/^\.?\//, '') : `**/${trimmed || '*'}`;
}

function matcher(patterns: string[]): (path: string) => boolean {
  const matches = picomatch(patterns, { dot: true, nocase: true, nonegate: true });
  // No glob matches a line break.
  return (path) => matches(path.replace(/[\n\r\u2028\u2029]/g, ' '));
}
