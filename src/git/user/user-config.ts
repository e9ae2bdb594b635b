import { statSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { GruError } from '../../domain/core/errors.ts';
import { localEnv } from '../process/environment.ts';
import { complaintOf, runGit } from '../process/run.ts';

/** What Gru takes from the user's own git config, as it applies to one repository. */
export interface UserConfig {
  /** The four variables that name the author and the committer. */
  identityEnv: Record<string, string>;
  /** The author, as `Name <email>`. */
  identity: string;
  /** False if Gru had to use a default name or email address. */
  hasIdentity: boolean;
  signsOff: boolean;
  signing: Signing;
  /** Proxy and certificate settings. They are needed to reach the remote, and cannot change which remote is used. */
  network: [string, string][];
  /** The global config files, whether they exist or not. */
  globalFiles: string[];
  /** Every config file that was read or would be read if it existed, with the included files. */
  files: string[];
}

export interface Signing {
  /** `commit.gpgSign`. */
  isOn: boolean;
  format: string;
  /** The file that holds the key, if the config names one. */
  keyFile: string | undefined;
  /** All that `git commit-tree -S` needs. */
  config: [string, string][];
}

/** What decides which `includeIf` sections apply. */
export interface ConfigPlace {
  /** The user's clone of the repository. Its local config applies too. */
  clone?: string | undefined;
  /** Used if there is no clone. Its local config is ignored, because an agent started by 0.2.1 can write it. */
  mirror?: string | undefined;
  /** The different forms of the repository's address. */
  urls: string[];
}

interface Entry {
  scope: string;
  file: string | undefined;
  key: string;
  value: string;
}

const NETWORK_KEY = /^http\.(.+\.)?(proxy\w*|ssl\w+|schannel\w+|pinnedpubkey|version|postbuffer)$/;
const FALLBACK = { name: 'Gru', email: 'gru@gru.invalid' };
const IS_TRUE = /^(?:true|yes|on|[1-9]\d*)$/i;

export async function readUserConfig(env: NodeJS.ProcessEnv, place: ConfigPlace): Promise<UserConfig> {
  const home = env.HOME || homedir();
  const entries = await listEntries(env, place);
  const global = entries.filter(({ scope }) => scope === 'system' || scope === 'global');
  const values = new Map((place.clone ? entries : global).map(({ key, value }) => [key, value]));
  const expand = (path: string, from: string): string =>
    resolve(
      from,
      path.replace(/^~(?=\/)/, () => home),
    );
  const key = values.get('user.signingkey');
  const format = values.get('gpg.format') ?? 'openpgp';
  const keyFile =
    key && format === 'ssh' && !/^(?:key::|ssh-)/.test(key) ? expand(key, place.clone ?? home) : undefined;
  const globalFiles = env.GIT_CONFIG_GLOBAL
    ? [env.GIT_CONFIG_GLOBAL]
    : [join(env.XDG_CONFIG_HOME || join(home, '.config'), 'git', 'config'), join(home, '.gitconfig')];
  const read = (place.clone ? entries : global).flatMap(({ file, key: name, value }) => {
    if (!file) return [];
    const path = resolve(place.clone ?? '/', file);
    return /^include(?:if\..+)?\.path$/.test(name) ? [path, expand(value, dirname(path))] : [path];
  });
  return {
    ...identityOf(values, env),
    signsOff: IS_TRUE.test(values.get('format.signoff') ?? ''),
    signing: {
      isOn: IS_TRUE.test(values.get('commit.gpgsign') ?? ''),
      format,
      keyFile,
      config: [
        // These settings name programs, so they are never read from a clone, where an agent may have changed them.
        ...pairsOf(global, /^gpg\./),
        ['gpg.format', format],
        ...(key ? [['user.signingKey', keyFile ?? key] as [string, string]] : []),
      ],
    },
    network: pairsOf(global, NETWORK_KEY),
    globalFiles,
    files: [...new Set([...globalFiles, ...read])],
  };
}

/** Changes whenever one of the files does. */
export function versionOf({ files }: UserConfig): string {
  return files
    .map((file) => statSync(file, { throwIfNoEntry: false }))
    .map((stats) => stats && `${stats.ino} ${stats.size} ${stats.mtimeMs}`)
    .join();
}

async function listEntries(env: NodeJS.ProcessEnv, { clone, mirror, urls }: ConfigPlace): Promise<Entry[]> {
  const where = clone ? ['-C', clone] : mirror ? [`--git-dir=${mirror}`] : [];
  const remotes = clone ? [] : urls.flatMap((url) => ['-c', `remote.origin.url=${url}`]);
  const args = [...where, ...remotes, 'config', '--list', '--show-scope', '--show-origin', '-z'];
  const outcome = await runGit(args, { env: localEnv(env), timeoutMs: 30_000 });
  if (outcome.code !== 0) {
    throw new GruError('refused', `Your git config cannot be read: ${complaintOf(outcome)}. Correct it.`);
  }
  return [...outcome.stdout.matchAll(/([^\0]+)\0([^\0]+)\0([^\0\n]+)(?:\n([^\0]*))?\0/g)].map(
    ([, scope = '', origin = '', key = '', value = 'true']) => ({
      scope,
      file: /^file:(.+)/s.exec(origin)?.[1],
      key,
      value,
    }),
  );
}

function pairsOf(entries: Entry[], wanted: RegExp): [string, string][] {
  return entries.filter(({ key }) => wanted.test(key)).map(({ key, value }) => [key, value]);
}

function identityOf(
  config: Map<string, string>,
  env: NodeJS.ProcessEnv,
): Pick<UserConfig, 'identityEnv' | 'identity' | 'hasIdentity'> {
  const identityEnv: Record<string, string> = {};
  let hasIdentity = true;
  for (const role of ['author', 'committer']) {
    for (const [field, fallback] of Object.entries(FALLBACK)) {
      const variable = `GIT_${role}_${field}`.toUpperCase();
      const configured = config.get(`${role}.${field}`) || config.get(`user.${field}`);
      const value = env[variable] || configured || (field === 'email' && env.EMAIL);
      if (!value && role === 'author') hasIdentity = false;
      identityEnv[variable] = value || fallback;
    }
  }
  return { identityEnv, hasIdentity, identity: `${identityEnv.GIT_AUTHOR_NAME} <${identityEnv.GIT_AUTHOR_EMAIL}>` };
}
