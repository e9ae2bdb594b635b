import { readdir, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { withoutCredentials } from '../agents/environment.ts';
import type { Confine } from '../agents/types.ts';
import type { Paths } from '../config/paths.ts';
import type { Config } from '../config/schema.ts';
import { GruError } from '../domain/errors.ts';
import type { Runner } from '../os/run.ts';
import { credentialPaths } from './credentials.ts';
import { enclose } from './enclose.ts';
import { type Engine, findEngine, type NoEngine } from './engine.ts';
import { expandHome } from './files.ts';
import { type GitView, readGitView, withGitSettings } from './git-config.ts';

export interface SandboxOptions {
  env: NodeJS.ProcessEnv;
  paths: Paths;
  /** Kept out of the environment of hooks. */
  secrets?(): string[];
  runner?: Runner;
}

export interface Place {
  checkout: string;
  mirror: string;
}

/** Both ways to confine give nothing where the sandbox is off or there is none, and refuse if it is to be strict. */
export interface Sandbox {
  /** For an agent. `dir` is its run's folder, the only part of the Minion's that it sees besides the worktree. */
  confine(config: Config, place: Place & { dir: string }): Promise<Confine | undefined>;
  /** For Gru's own git, which runs whatever hooks, filters and drivers an agent has left. */
  confineGit(config: Config, place: Place, options: { online: boolean }): Promise<Confine | undefined>;
  /** What to tell the user if a sandbox is wanted and there is none. */
  describe(config: Config): Promise<string | undefined>;
}

export function createSandbox({ env, paths, secrets, runner }: SandboxOptions): Sandbox {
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
    { checkout, mirror }: Place,
    role: { own: string[]; managesMirror: boolean; online: boolean },
  ): Promise<Confine | undefined> {
    const engine = await engineFor(config);
    const strict = config.agent.sandbox === 'strict';
    if (engine && 'cause' in engine && strict) throw new GruError('refused', sentence(config, engine));
    if (!engine || 'cause' in engine) return undefined;
    if (!gitView || !role.managesMirror) gitView = await readGitView(env, home, runner);
    const { hidden, settings } = gitView;
    // Signing needs to write to the keyring's folder and to reach its agent.
    const unsigned: [string, string][] = strict ? [['commit.gpgSign', 'false']] : [];
    return (launch, needs) =>
      enclose(
        { command: launch.command, env: withGitSettings(launch.env, [...settings, ...unsigned]) },
        {
          ...{ engine, strict, paths, home, checkout, mirror, ...role },
          hidden: [...credentialPaths(config, env, home, paths.home), ...hidden],
          writable: [...needs.writable, ...config.sandbox.writable].map((path) =>
            resolve(paths.home, expandHome(path, home)),
          ),
          domains: role.online ? [...needs.domains, ...config.sandbox.domains] : [],
        },
      );
  }

  return {
    async confine(config, { dir, ...place }) {
      const confine = await open(config, place, { own: [dir], managesMirror: false, online: true });
      if (!confine) return undefined;
      await removeLinks(dir);
      return async (launch, needs) => {
        const confined = await confine(launch, needs);
        return { ...confined, release: () => confined.release().finally(() => removeLinks(dir)) };
      };
    },
    async confineGit(config, place, { online }) {
      const confine = await open(config, place, { own: [], managesMirror: true, online });
      if (!confine) return undefined;
      return (launch, needs) => confine({ ...launch, env: withoutCredentials(launch.env, secrets?.() ?? []) }, needs);
    },
    async describe(config) {
      const engine = await engineFor(config);
      return engine && 'cause' in engine ? sentence(config, engine) : undefined;
    },
  };
}

function sentence({ agent }: Config, { cause, remedy }: NoEngine): string {
  return agent.sandbox === 'strict'
    ? `No agent can run: agent.sandbox is "strict", but ${cause}. ${remedy} and restart the Lab, or change that setting.`
    : `Agents run without a sandbox and can read your credentials: ${cause}. ${remedy}, or set agent.sandbox = "off".`;
}

/** Gru writes the next turn's files here from outside the sandbox, and would follow a link to anywhere. */
async function removeLinks(dir: string): Promise<void> {
  const entries = await readdir(dir, { withFileTypes: true }).catch(() => []);
  const odd = entries.filter((entry) => !entry.isFile() && !entry.isDirectory());
  await Promise.all(odd.map(({ name }) => rm(join(dir, name), { force: true })));
}
