import { mkdir, mkdtemp, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { readText } from '../os/files.ts';
import type { Runner } from '../os/run.ts';
import { transferEnv } from './environment.ts';
import { remoteError } from './remote-errors.ts';
import { type Outcome, runGit } from './run.ts';
import type { Remote } from './types.ts';

/**
 * The only commands that carry the credential. Agents can write the mirror's config and hooks, so these run in a
 * throwaway repository that shares nothing with the mirror but its objects.
 */
export interface Transfer {
  /** Brings in the objects and answers with the tips. `haves` are commits that need not be sent. */
  fetch(remote: Remote, wanted: Wanted, haves: string[]): Promise<Partial<Record<keyof Wanted, string>>>;
  /** Moves `ref` from `lease` to `sha`, where undefined is a ref that does not exist. False if it was elsewhere. */
  push(remote: Remote, change: { ref: string; lease: string | undefined; sha: string | undefined }): Promise<boolean>;
  tip(remote: Remote, ref: string): Promise<string | undefined>;
}

/** What a remote may say of the way to its host. */
export interface Route {
  /** Trusted instead of the usual authorities. */
  caFile?: string;
  fetch?(url: string, init: RequestInit): Promise<Response>;
  /** The token was rejected: `token` is to find another, if there is a way. */
  forgetToken?(rejected: string): Promise<void>;
}

/** The base must exist; the head need not. */
export interface Wanted {
  base?: string;
  head?: string;
}

export interface TransferOptions {
  env: NodeJS.ProcessEnv;
  network: [string, string][];
  mirror: string;
  scratch: string;
  timeoutMs: number;
  runner: Runner | undefined;
}

const ABANDONED_MS = 24 * 3_600_000;
const UNAUTHENTICATED = /error: 401|HTTP 401|Authentication failed|could not read Username/;
const CONFIG: [string, string][] = [
  ['core.hooksPath', '/dev/null'],
  // Otherwise git would run in whichever repository an agent lists in `objects/info/alternates`.
  ['core.alternateRefsCommand', 'true'],
  ['gc.auto', '0'],
  ['maintenance.auto', 'false'],
  // Git would send the header on to wherever a redirect leads.
  ['http.followRedirects', 'false'],
  ['http.lowSpeedLimit', '1'],
  ['http.lowSpeedTime', '120'],
];

export function createTransfer(options: TransferOptions): Transfer {
  return {
    fetch: (remote, { base, head }, haves) =>
      inThrowaway(options.scratch, async (dir) => {
        await writeFile(join(dir, 'packed-refs'), haves.map((sha) => `${sha} refs/have/${sha}\n`).join(''));
        // A pattern that matches nothing is no error, which saves asking first whether the branch exists.
        const specs = [...(base ? [`+${base}:refs/got/base`] : []), ...(head ? [`+${head}*:refs/got/head*`] : [])];
        const flags = ['--quiet', '--no-tags', '--no-recurse-submodules', '--no-auto-gc'];
        const outcome = await contact(options, dir, remote, (url) => ['fetch', ...flags, '--', url, ...specs]);
        if (outcome.code !== 0) throw remoteError(`fetch from ${remote.url}`, outcome);
        const got = async (name: string): Promise<string | undefined> =>
          (await readText(join(dir, 'refs', 'got', name)))?.trim();
        return { base: await got('base'), head: await got('head') };
      }),
    push: (remote, { ref, lease = '', sha = '' }) =>
      inThrowaway(options.scratch, async (dir) => {
        const flags = ['--porcelain', `--force-with-lease=${ref}:${lease}`];
        const outcome = await contact(options, dir, remote, (url) => ['push', ...flags, '--', url, `${sha}:${ref}`]);
        if (outcome.code === 0) return true;
        if (/\(stale info\)|but expected|reference already exists/.test(outcome.stdout + outcome.stderr)) return false;
        throw remoteError(`${sha ? 'push' : 'delete'} ${ref.replace('refs/heads/', '')} at ${remote.url}`, outcome);
      }),
    tip: (remote, ref) =>
      inThrowaway(options.scratch, async (dir) => {
        const outcome = await contact(options, dir, remote, (url) => ['ls-remote', '--', url, ref]);
        if (outcome.code !== 0) throw remoteError(`read ${remote.url}`, outcome);
        const rows = outcome.stdout.split('\n').map((line) => line.split('\t'));
        return rows.find(([, name]) => name === ref)?.[0];
      }),
  };
}

async function contact(
  options: TransferOptions,
  dir: string,
  remote: Remote & Route,
  command: (url: string) => string[],
): Promise<Outcome> {
  const token = await remote.token();
  const outcome = await contactWith(options, dir, { ...remote, token }, command);
  if (outcome.code === 0 || !UNAUTHENTICATED.test(outcome.stderr)) return outcome;
  await remote.forgetToken?.(token);
  const renewed = await remote.token();
  return renewed === token ? outcome : contactWith(options, dir, { ...remote, token: renewed }, command);
}

async function contactWith(
  { env, network, mirror, timeoutMs, runner }: TransferOptions,
  dir: string,
  { token, ...remote }: Route & { url: string; token: string },
  command: (url: string) => string[],
): Promise<Outcome> {
  const basic = Buffer.from(`x-access-token:${token}`).toString('base64');
  const run = (url: string): Promise<Outcome> =>
    runGit([`--git-dir=${dir}`, ...command(url)], {
      timeoutMs,
      runner,
      env: {
        ...transferEnv(env, [...network, ...CONFIG, [`http.${url}.extraHeader`, `Authorization: Basic ${basic}`]]),
        GIT_OBJECT_DIRECTORY: join(mirror, 'objects'),
        ...(remote.caFile && { GIT_SSL_CAINFO: remote.caFile }),
        // Plain HTTP is for loopback, and would show a proxy the token.
        ...(url.startsWith('http:') && { no_proxy: '*', NO_PROXY: '*' }),
      },
    });
  let outcome = await run(remote.url);
  if (/returned error: 30\d/.test(outcome.stderr)) {
    const renamed = await renamedTo(remote, basic);
    if (renamed) outcome = await run(renamed);
  }
  const redact = (text: string): string => (token ? text.replaceAll(basic, '***').replaceAll(token, '***') : text);
  return outcome.code === 0 ? outcome : { ...outcome, stdout: redact(outcome.stdout), stderr: redact(outcome.stderr) };
}

/** Where a renamed repository went, if that is on the same host. */
async function renamedTo(
  { url, fetch: ask = fetch }: Route & { url: string },
  basic: string,
): Promise<string | undefined> {
  const response = await ask(`${url}/info/refs?service=git-upload-pack`, {
    headers: { authorization: `Basic ${basic}` },
    redirect: 'manual',
    signal: AbortSignal.timeout(30_000),
  }).catch(() => undefined);
  await response?.body?.cancel();
  const location = response?.headers.get('location');
  if (!location) return undefined;
  const { origin, pathname } = new URL(location, url);
  return origin === new URL(url).origin ? origin + pathname.replace(/\/info\/refs$/, '') : undefined;
}

async function inThrowaway<T>(scratch: string, work: (dir: string) => Promise<T>): Promise<T> {
  await mkdir(scratch, { recursive: true, mode: 0o700 });
  for (const name of await readdir(scratch)) {
    const madeAt = Number(name.match(/^transfer-(\d+)-/)?.[1]);
    if (Date.now() - madeAt > ABANDONED_MS) await rm(join(scratch, name), { recursive: true, force: true });
  }
  const dir = await mkdtemp(join(scratch, `transfer-${Date.now()}-`));
  try {
    await Promise.all([mkdir(join(dir, 'refs')), writeFile(join(dir, 'HEAD'), 'ref: refs/heads/none\n')]);
    await writeFile(join(dir, 'config'), '[core]\n\tbare = true\n');
    return await work(dir);
  } finally {
    await rm(dir, { recursive: true, force: true });
  }
}
