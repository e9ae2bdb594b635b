import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { GruError } from '../../domain/core/errors.ts';
import { transferEnv } from '../process/environment.ts';
import { complaintOf, type Outcome, runGit } from '../process/run.ts';
import type { Remote } from '../types.ts';
import type { UserConfig } from '../user/user-config.ts';
import { remoteError } from './errors.ts';
import { inThrowaway, packedRefs, readRefFiles } from './throwaway.ts';

/**
 * The only commands that carry the credential or use the signing key. Agents can write their repository's config and
 * hooks, so these run in a throwaway repository that shares nothing with it but its objects.
 */
export interface Transfer {
  /**
   * Fetches objects into `into` and returns the resulting refs. The remote need not send what `known` already reaches.
   */
  fetch(remote: Remote, request: FetchRequest): Promise<Map<string, string>>;
  /** Moves `ref` from `lease` to `sha`. Undefined means that the ref does not exist. False if it was not at `lease`. */
  push(remote: Remote, change: { ref: string; lease: string | undefined; sha: string | undefined }): Promise<boolean>;
  tip(remote: Remote, ref: string): Promise<string | undefined>;
  /** The branches whose ref matches the pattern, by ref. */
  tips(remote: Remote, pattern: string): Promise<Map<string, string>>;
  /** Runs `git lfs` against an LFS endpoint, on the mirror's store. */
  lfs(endpoint: Remote, args: string[], options?: { config?: [string, string][]; input?: string }): Promise<Outcome>;
  /** `git commit-tree` with the user's signature. */
  signedCommit(args: string[], message: string, identity: NodeJS.ProcessEnv): Promise<string>;
}

export interface FetchRequest {
  /** A bare repository's folder. */
  into: string;
  specs: string[];
  known: Map<string, string>;
  /** How long the remote may send nothing. */
  stallSeconds?: number;
}

/** Optional connection settings of a remote. */
export interface Route {
  /** A CA file that is trusted instead of the default authorities. */
  caFile?: string;
  fetch?(url: string, init: RequestInit): Promise<Response>;
  /** Called when the token was rejected, so that `token` returns a new one if it can. */
  forgetToken?(rejected: string): Promise<void>;
}

export interface TransferOptions {
  env: NodeJS.ProcessEnv;
  user: UserConfig;
  mirror: string;
  /** The repository that holds the branch. */
  gitDir: string;
  scratch: string;
  timeoutMs: number;
}

/** One git command for a remote, in the throwaway repository `dir`. */
interface Call {
  dir: string;
  /** The repository whose objects it works on. */
  objectsOf: string;
  args(url: string): string[];
  config?: [string, string][];
  input?: string | undefined;
}

/** Signing times out, because nobody is there to type a passphrase. */
const SIGNING_TIMEOUT_MS = 60_000;
const UNAUTHENTICATED = /error: 401|HTTP 401|Authentication (?:failed|required)|could not read Username/;
const CONFIG: [string, string][] = [
  ['core.hooksPath', '/dev/null'],
  // Otherwise git would run in whichever repository an agent lists in `objects/info/alternates`.
  ['core.alternateRefsCommand', 'true'],
  ['gc.auto', '0'],
  ['maintenance.auto', 'false'],
  // Git would send the authorization header to wherever a redirect leads.
  ['http.followRedirects', 'false'],
  ['http.lowSpeedLimit', '1'],
  ['http.lowSpeedTime', '120'],
];
const LFS_CONFIG: [string, string][] = [
  ['lfs.locksverify', 'false'],
  ['lfs.transfer.maxretries', '2'],
  ['lfs.dialtimeout', '20'],
  ['lfs.activitytimeout', '20'],
];

export function createTransfer(options: TransferOptions): Transfer {
  const { scratch, gitDir, mirror } = options;
  const tips: Transfer['tips'] = (remote, pattern) =>
    inThrowaway(scratch, async (dir) => {
      const args = (url: string): string[] => ['ls-remote', '--heads', '--', url, pattern];
      const outcome = await runWithTokenRetry(options, remote, { dir, objectsOf: dir, args });
      if (outcome.code !== 0) throw remoteError(`read ${remote.url}`, outcome);
      return new Map([...outcome.stdout.matchAll(/^(\w+)\t(.+)$/gm)].map(([, sha = '', ref = '']) => [ref, sha]));
    });
  return {
    fetch: (remote, { into, specs, known, stallSeconds }) =>
      inThrowaway(scratch, async (dir) => {
        await writeFile(join(dir, 'packed-refs'), packedRefs(known));
        const flags = ['--quiet', '--no-tags', '--prune', '--no-recurse-submodules', '--no-auto-gc'];
        const outcome = await runWithTokenRetry(options, remote, {
          ...{ dir, objectsOf: into, config: stallSeconds ? [['http.lowSpeedTime', `${stallSeconds}`]] : [] },
          args: (url) => ['fetch', ...flags, '--', url, ...specs],
        });
        if (outcome.code !== 0) throw remoteError(`fetch from ${remote.url}`, outcome);
        return readRefFiles(dir);
      }),
    push: (remote, { ref, lease = '', sha = '' }) =>
      inThrowaway(scratch, async (dir) => {
        const flags = ['--porcelain', `--force-with-lease=${ref}:${lease}`];
        const args = (url: string): string[] => ['push', ...flags, '--', url, `${sha}:${ref}`];
        const outcome = await runWithTokenRetry(options, remote, { dir, objectsOf: sha ? gitDir : dir, args });
        if (outcome.code === 0) return true;
        if (/\(stale info\)|but expected|reference already exists/.test(outcome.stdout + outcome.stderr)) return false;
        throw remoteError(`${sha ? 'push' : 'delete'} ${ref.replace('refs/heads/', '')} at ${remote.url}`, outcome);
      }),
    tip: async (remote, ref) => (await tips(remote, ref)).get(ref),
    tips,
    lfs: (endpoint, args, { config = [], input } = {}) =>
      inThrowaway(scratch, (dir) =>
        runWithTokenRetry(options, endpoint, {
          ...{ dir, objectsOf: mirror, input, args: () => ['lfs', ...args] },
          config: [
            ...[...LFS_CONFIG, ...config],
            ['lfs.storage', join(mirror, 'lfs')],
            ['lfs.url', endpoint.url],
            ['remote.origin.url', endpoint.url],
          ],
        }),
      ),
    signedCommit: (args, message, identity) => signCommit(options, args, message, identity),
  };
}

/** With no `gitDir`, the commit is made in the throwaway repository, which only shows that signing works. */
export function signCommit(
  { env, user, scratch, gitDir }: Pick<TransferOptions, 'env' | 'user' | 'scratch'> & { gitDir?: string },
  args: string[],
  message: string,
  identity: NodeJS.ProcessEnv,
): Promise<string> {
  return inThrowaway(scratch, async (dir) => {
    const outcome = await runGit([`--git-dir=${dir}`, 'commit-tree', '-S', ...args], {
      ...{ timeoutMs: SIGNING_TIMEOUT_MS, input: message },
      env: {
        ...transferEnv(env, [...CONFIG, ...user.signing.config]),
        ...identity,
        GIT_OBJECT_DIRECTORY: join(gitDir ?? dir, 'objects'),
      },
    });
    if (outcome.code === 0) return outcome.stdout.trim();
    const next = 'Set user.signingKey in your git config, and unlock the key for the Lab (ssh-agent or gpg-agent).';
    throw new GruError('refused', `Commits cannot be signed as ${user.identity}: ${complaintOf(outcome)}. ${next}`);
  });
}

async function runWithTokenRetry(options: TransferOptions, remote: Remote & Route, call: Call): Promise<Outcome> {
  const token = await remote.token();
  const outcome = await runWithToken(options, { ...remote, token }, call);
  if (outcome.code === 0 || !UNAUTHENTICATED.test(outcome.stderr)) return outcome;
  await remote.forgetToken?.(token);
  const renewed = await remote.token();
  return renewed === token ? outcome : runWithToken(options, { ...remote, token: renewed }, call);
}

/** The token is empty for an address on another host. */
async function runWithToken(
  { env, user, timeoutMs }: TransferOptions,
  { token, ...remote }: Route & { url: string; token: string },
  { dir, objectsOf, args, config = [], input }: Call,
): Promise<Outcome> {
  const basic = Buffer.from(`x-access-token:${token}`).toString('base64');
  const isLfs = args('')[0] === 'lfs';
  const run = (url: string): Promise<Outcome> =>
    runGit([`--git-dir=${dir}`, ...args(url)], {
      ...{ timeoutMs, input },
      env: {
        ...transferEnv(env, [...user.network, ...CONFIG, ...config, ...(token ? login(url, basic, isLfs) : [])]),
        GIT_OBJECT_DIRECTORY: join(objectsOf, 'objects'),
        ...(isLfs && token && { LFS_PASSWORD: token }),
        ...(remote.caFile && { GIT_SSL_CAINFO: remote.caFile }),
        // Bypass proxies for plain HTTP. It is used only on loopback, and a proxy would see the token.
        ...(url.startsWith('http:') && { no_proxy: '*', NO_PROXY: '*' }),
      },
    });
  let outcome = await run(remote.url);
  if (/returned error: 30\d/.test(outcome.stderr)) {
    const renamed = await renamedTo(remote, token && basic);
    if (renamed) outcome = await run(renamed);
  }
  const redact = (text: string): string => (token ? text.replaceAll(basic, '***').replaceAll(token, '***') : text);
  return outcome.code === 0 ? outcome : { ...outcome, stdout: redact(outcome.stdout), stderr: redact(outcome.stderr) };
}

/**
 * LFS uses a credential helper, because the server supplies a header for each object and a fixed one would duplicate
 * it.
 */
function login(url: string, basic: string, isLfs: boolean): [string, string][] {
  if (!isLfs) return [[`http.${url}.extraHeader`, `Authorization: Basic ${basic}`]];
  const helper = '!f() { echo username=x-access-token; echo "password=$LFS_PASSWORD"; }; f';
  return [
    [`credential.${new URL(url).origin}.helper`, helper],
    [`lfs.${url}.access`, 'basic'],
  ];
}

/** The new URL of a renamed repository, if it is on the same host. */
async function renamedTo(
  { url, fetch: ask = fetch }: Route & { url: string },
  basic: string,
): Promise<string | undefined> {
  const response = await ask(`${url}/info/refs?service=git-upload-pack`, {
    headers: basic ? { authorization: `Basic ${basic}` } : {},
    redirect: 'manual',
    signal: AbortSignal.timeout(30_000),
  }).catch(() => undefined);
  await response?.body?.cancel();
  const location = response?.headers.get('location');
  if (!location) return undefined;
  const { origin, pathname } = new URL(location, url);
  return origin === new URL(url).origin ? origin + pathname.replace(/\/info\/refs$/, '') : undefined;
}
