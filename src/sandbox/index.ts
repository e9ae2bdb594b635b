import { readdir, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Config } from '../config/schema.ts';
import { GruError } from '../domain/core/errors.ts';
import { withoutCredentials } from '../domain/secrets/variables.ts';
import type { Paths } from '../home/paths.ts';
import type { Confine } from '../os/confine.ts';
import { keyPaths, loginPaths } from './credentials.ts';
import { type Engine, findEngine, type NoEngine } from './engine.ts';
import { expandHome } from './files.ts';
import { type GitView, readGitView, withGitSettings } from './git-config.ts';
import { isWithin } from './policy.ts';
import { wrapCommand } from './wrap-command.ts';

export interface SandboxOptions {
  env: NodeJS.ProcessEnv;
  paths: Paths;
  /** Kept out of the environment of hooks. */
  secrets?(): string[];
}

export interface Place {
  checkout: string;
  /** The repository that the checkout belongs to. It is writable in the sandbox. */
  gitDir: string;
  /** The mirror that the repository borrows its objects from. It is readable in the sandbox. */
  mirror: string;
  hidden?: string[];
  readOnly?: string[];
}

/**
 * `confine` and `confineGit` return undefined if the sandbox is off or unavailable. They throw if it is unavailable and
 * the setting is `strict`.
 */
export interface Sandbox {
  /** For an agent. `dir` is its run's folder. It sees nothing else of the Minion's folder except the worktree. */
  confine(config: Config, place: Place & { dir: string }): Promise<Confine | undefined>;
  /** For Gru's own git, which runs whatever hooks, filters and drivers an agent has left. */
  confineGit(config: Config, place: Place, options: { online: boolean }): Promise<Confine | undefined>;
  /** Whether the sandbox, if available, hides this path from agents. */
  hides(config: Config, path: string): boolean;
  /** The message for the user if the sandbox is enabled but unavailable. */
  describe(config: Config): Promise<string | undefined>;
}

/** The sandbox hides the signing key, so signing is off inside it. Gru signs the commits before it pushes them. */
const UNSIGNED: [string, string][] = [
  ['commit.gpgSign', 'false'],
  ['tag.gpgSign', 'false'],
];

export function createSandbox({ env, paths, secrets }: SandboxOptions): Sandbox {
  const home = env.HOME || homedir();
  let found: Promise<Engine | NoEngine> | undefined;
  let gitView: GitView | undefined;

  async function engineFor({ agent }: Config): Promise<Engine | NoEngine | undefined> {
    if (agent.sandbox === 'off') return undefined;
    found ??= findEngine(env);
    return found;
  }

  async function open(
    config: Config,
    { checkout, gitDir, mirror, ...place }: Place,
    role: { own: string[]; isGrusGit: boolean; online: boolean },
  ): Promise<Confine | undefined> {
    const engine = await engineFor(config);
    const strict = config.agent.sandbox === 'strict';
    if (engine && 'cause' in engine && strict) throw new GruError('refused', describeNoEngine(config, engine));
    if (!engine || 'cause' in engine) return undefined;
    if (!gitView || !role.isGrusGit) gitView = await readGitView(env, home);
    const { hidden, settings } = gitView;
    const toAbsolute = (path: string): string => resolve(paths.home, expandHome(path, home));
    const writable = config.sandbox.writable.map(toAbsolute);
    const caches = strict ? ownCaches(gitDir, home, writable) : {};
    return (launch, needs) =>
      wrapCommand(
        { command: launch.command, env: withGitSettings({ ...launch.env, ...caches }, [...settings, ...UNSIGNED]) },
        {
          ...{ engine, strict, paths, home, checkout, gitDir, mirror, ...role },
          hidden: [...keyPaths(config, env, home, paths.home), ...(place.hidden ?? [])],
          logins: [...loginPaths(config, env, home, paths.home), ...hidden],
          shown: config.sandbox.show.map(toAbsolute),
          readOnly: place.readOnly ?? [],
          writable: [...needs.writable.map(toAbsolute), ...writable],
          domains: role.online ? [...needs.domains, ...config.sandbox.domains] : [],
        },
      );
  }

  return {
    async confine(config, { dir, ...place }) {
      const confine = await open(config, place, { own: [dir], isGrusGit: false, online: true });
      if (!confine) return undefined;
      await removeLinks(dir);
      return async (launch, needs) => {
        const confined = await confine(launch, needs);
        return { ...confined, release: () => confined.release().finally(() => removeLinks(dir)) };
      };
    },
    async confineGit(config, place, { online }) {
      const confine = await open(config, place, { own: [], isGrusGit: true, online });
      if (!confine) return undefined;
      return (launch, needs) => confine({ ...launch, env: withoutCredentials(launch.env, secrets?.() ?? []) }, needs);
    },
    hides(config, path) {
      const covers = (folder: string): boolean => isWithin(path, resolve(paths.home, expandHome(folder, home)));
      if (config.agent.sandbox === 'off') return false;
      if (keyPaths(config, env, home, paths.home).some(covers)) return true;
      const logins = loginPaths(config, env, home, paths.home).filter(covers);
      const shown = config.sandbox.show.filter(covers).map((each) => resolve(paths.home, expandHome(each, home)));
      return logins.some((login) => !shown.some((each) => isWithin(each, login)));
    },
    async describe(config) {
      const engine = await engineFor(config);
      return engine && 'cause' in engine ? describeNoEngine(config, engine) : undefined;
    },
  };
}

/**
 * Gives hook managers their own caches. They cannot install without one, and under `strict` the usual caches are
 * read-only unless listed as writable.
 */
function ownCaches(gitDir: string, home: string, writable: string[]): Record<string, string> {
  const usual = { PRE_COMMIT_HOME: '.cache/pre-commit', npm_config_cache: '.npm' };
  const closed = Object.entries(usual).filter(([, path]) => !writable.some((open) => isWithin(join(home, path), open)));
  return Object.fromEntries(closed.map(([variable, path]) => [variable, join(gitDir, 'gru-caches', path)]));
}

function describeNoEngine({ agent }: Config, { cause, remedy }: NoEngine): string {
  return agent.sandbox === 'strict'
    ? `No agent can run: agent.sandbox is "strict", but ${cause}. ${remedy} and restart the Lab, or change that setting.`
    : `Agents run without a sandbox and can read your credentials: ${cause}. ${remedy}, or set agent.sandbox = "off".`;
}

/** Removes symlinks, which Gru would follow when it writes the next turn's files here from outside the sandbox. */
async function removeLinks(dir: string): Promise<void> {
  const entries = await readdir(dir, { withFileTypes: true }).catch(() => []);
  const special = entries.filter((entry) => !entry.isFile() && !entry.isDirectory());
  await Promise.all(special.map(({ name }) => rm(join(dir, name), { force: true })));
}
