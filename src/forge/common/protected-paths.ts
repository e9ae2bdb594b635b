import picomatch from 'picomatch';
import type { Protection, Pull } from '../../domain/pull/snapshot.ts';
import type { Forge } from '../types.ts';

/** Paths that are always protected: CI configuration, code owners, and files that instruct later agents. */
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

/** Finds the protected paths that a pull request changes. */
export async function readProtection(
  forge: Forge,
  pull: Pick<Pull, 'baseHead' | 'head'>,
  globs: string[],
): Promise<Protection> {
  const paths = await forge.pulls.changedPaths(pull);
  return paths ? protectedAmong(paths, globs) : 'unreadable';
}

/** Whether the pull request changes at least one path, and only paths that match the globs. */
export async function changesOnly(
  forge: Forge,
  pull: Pick<Pull, 'baseHead' | 'head'>,
  globs: string[],
): Promise<boolean> {
  const paths = await forge.pulls.changedPaths(pull);
  // Only a glob that ends in a slash matches a folder's contents. Otherwise `*.md` would match `a.md/run.sh`.
  const matches = matcher(globs.map((glob) => `${rooted(glob)}${glob.trim().endsWith('/') ? '/**' : ''}`));
  return paths !== undefined && paths.length > 0 && paths.every(matches);
}

/**
 * Matches as `.gitignore` does: a folder matches everything in it, and a name with no slash before its end matches at
 * any depth.
 */
export function protectedAmong(paths: string[], globs: string[]): string[] {
  const patterns = [...ALWAYS, ...globs].map(rooted).flatMap((glob) => [glob, `${glob}/**`]);
  // `.github` itself is protected, because a symlink with that name would replace everything in the folder.
  return [...new Set(paths)].filter(matcher([...patterns, '.github']));
}

function rooted(glob: string): string {
  const trimmed = glob.trim().replace(/\/+$/, '');
  return trimmed.includes('/') ? trimmed.replace(/^\.?\//, '') : `**/${trimmed || '*'}`;
}

function matcher(patterns: string[]): (path: string) => boolean {
  const matches = picomatch(patterns, { dot: true, nocase: true, nonegate: true });
  // Globs do not match line breaks, so replace them with spaces.
  return (path) => matches(path.replace(/[\n\r\u2028\u2029]/g, ' '));
}
