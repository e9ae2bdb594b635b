import { join, resolve } from 'node:path';
import type { Config } from '../config/schema.ts';
import { entriesOf, expandHome } from './files.ts';

const IN_HOME = [
  ...['.ssh', '.netrc', '.git-credentials', '.git-credential-cache', '.cache/git/credential', '.gcm'],
  ...['.password-store', '.local/share/keyrings', '.1password/agent.sock'],
  'Library/Application Support/temporalio',
];
const IN_CONFIG = ['gh', 'hub', 'git/credentials', 'temporalio'];
/**
 * The session bus gives access to the keyring. With systemd's socket, it can also start a program outside the sandbox.
 */
const IN_RUNTIME = ['bus', 'systemd', 'keyring', 'gcr', 'ssh-agent.socket', 'openssh_agent'];
const PATH_VARIABLES = ['GH_CONFIG_DIR', 'SSH_AUTH_SOCK', 'TEMPORAL_CONFIG_FILE', 'TEMPORAL_TLS_CLIENT_KEY_PATH'];

/**
 * The paths of Gru's own keys, the user's GPG keys and the GPG agent. No setting can expose these. The paths need not
 * exist.
 */
export function keyPaths(config: Config, env: NodeJS.ProcessEnv, home: string, gruHome: string): string[] {
  const named = [...Object.values(config.github_hosts).map((host) => host.app_key_file), config.temporal.tls_key_file];
  const runtimes = [env.XDG_RUNTIME_DIR, `/run/user/${process.getuid?.()}`];
  return [
    ...resolveBothWays(named, home, gruHome),
    ...[join(home, '.config'), env.XDG_CONFIG_HOME].map((folder) => folder && join(folder, 'gru')),
    ...[join(home, '.gnupg'), env.GNUPGHOME, ...runtimes.map((folder) => folder && join(folder, 'gnupg'))],
  ].filter((path): path is string => Boolean(path));
}

/** All other files, folders and sockets that may give access to GitHub or Temporal. The paths need not exist. */
export function loginPaths(config: Config, env: NodeJS.ProcessEnv, home: string, gruHome: string): string[] {
  const runtime = env.XDG_RUNTIME_DIR;
  const configFolders = [join(home, '.config'), env.XDG_CONFIG_HOME];
  return [
    ...IN_HOME.map((name) => join(home, name)),
    ...configFolders.flatMap((folder) => (folder ? IN_CONFIG.map((name) => join(folder, name)) : [])),
    ...(runtime ? IN_RUNTIME.map((name) => join(runtime, name)) : []),
    ...(runtime ? entriesOf(runtime, /^vscode-(?:git|ssh-auth)-/) : []),
    ...PATH_VARIABLES.map((name) => env[name]),
    env.VSCODE_GIT_IPC_HANDLE,
    env.CREDENTIALS_DIRECTORY,
    env.XDG_CACHE_HOME && join(env.XDG_CACHE_HOME, 'git/credential'),
    env.DBUS_SESSION_BUS_ADDRESS?.match(/unix:path=([^,;]+)/)?.[1],
    ...entriesOf(env.TMPDIR || '/tmp', /^ssh-\w{6,12}$/),
    ...resolveBothWays(config.sandbox.hide, home, gruHome),
  ].filter((path): path is string => Boolean(path));
}

/** Resolves each path twice, because it may be relative to the Lab's working directory or to the Gru home. */
function resolveBothWays(paths: (string | undefined)[], home: string, gruHome: string): string[] {
  const named = paths.flatMap((path) => (path ? [expandHome(path, home)] : []));
  return named.flatMap((path) => [resolve(path), resolve(gruHome, path)]);
}
