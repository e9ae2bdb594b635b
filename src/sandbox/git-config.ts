import { holdsCredential } from '../domain/secrets/redact.ts';
import { localEnv } from '../git/process/environment.ts';
import { runGit } from '../git/process/run.ts';
import { expandHome } from './files.ts';

/** What the user's own git config means for the sandbox. */
export interface GitView {
  /** Paths to hide: the stores and sockets of credential helpers, and config files that contain a credential. */
  hidden: string[];
  /** The settings without credentials, which replace the hidden config files. */
  settings: [string, string][];
}

const HELPER_PATH = /--(?:file|socket)[= ]\s*(?:"([^"]+)"|'([^']+)'|(\S+))/;
const LOGIN = /\.extraheader |^url\.https?:\/\/[^/\s]*:[^/\s]*@|^github\.\S*token |^credential\.\S*helper .*password=/i;

export async function readGitView(env: NodeJS.ProcessEnv, home: string): Promise<GitView> {
  const args = ['config', '--list', '--show-origin', '-z'];
  const { stdout } = await runGit(args, { env: localEnv(env), timeoutMs: 30_000 });
  const entries = [...stdout.matchAll(/file:([^\0]+)\0([^\0\n]+)(?:\n([^\0]*))?\0/g)].map(
    ([, file = '', key = '', value = 'true']) => {
      const line = `${key} ${value}`;
      return { file, key, value, secret: LOGIN.test(line) || holdsCredential(line, []) };
    },
  );
  const tainted = new Set(entries.filter(({ secret }) => secret).map(({ file }) => file));
  const stores = entries
    .filter(({ key }) => /^credential\.(?:.+\.)?helper$/.test(key))
    .flatMap(({ value }) => HELPER_PATH.exec(value)?.slice(1).find(Boolean) ?? []);
  const settings = entries
    .filter(({ key, secret }) => tainted.size > 0 && !secret && !/^(?:credential|include(?:if)?)\./.test(key))
    .map(({ key, value }): [string, string] => [key, value]);
  return { hidden: [...tainted, ...stores.map((path) => expandHome(path, home))], settings };
}

export function withGitSettings(env: Record<string, string>, settings: [string, string][]): Record<string, string> {
  const first = Number(env.GIT_CONFIG_COUNT ?? 0);
  const added = settings.flatMap(([key, value], index) => [
    [`GIT_CONFIG_KEY_${first + index}`, key],
    [`GIT_CONFIG_VALUE_${first + index}`, value],
  ]);
  return { ...env, ...Object.fromEntries(added), GIT_CONFIG_COUNT: `${first + settings.length}` };
}
