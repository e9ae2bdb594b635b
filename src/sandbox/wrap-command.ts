import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { GruError } from '../domain/core/errors.ts';
import type { Confine, Launch } from '../os/confine.ts';
import { bubblewrapArgs } from './bubblewrap.ts';
import type { Engine } from './engine.ts';
import { findProgram, realPath } from './files.ts';
import { type Layout, policyFor } from './layout.ts';
import { ruleFor } from './policy.ts';
import { type RunningProxy, startProxy } from './proxy.ts';
import { seatbeltProfile } from './seatbelt.ts';

export interface WrapOptions extends Omit<Layout, 'programs'> {
  engine: Engine;
  domains: string[];
}

const FORWARDER = fileURLToPath(new URL('../sandbox/forwarder.mjs', import.meta.url));
const LOOPBACK = /^(?:localhost|127\.0\.0\.1):(\d+)$/;
const NO_PROXY_HOSTS = 'localhost,127.0.0.1,::1';

/** Turns a command into one that runs it in the sandbox. */
export async function wrapCommand(launch: Launch, options: WrapOptions): ReturnType<Confine> {
  const { engine, strict, domains, isGrusGit, checkout } = options;
  const [name, ...args] = launch.command;
  const program = findProgram(name, launch.env.PATH, isGrusGit ? '/' : checkout);
  // Return a command that cannot start, so that the caller sees a spawn error and not the sandbox's exit code.
  if (!program) return { command: ['/dev/null'], env: {}, release: async () => {} };

  const onMac = engine.kind === 'seatbelt';
  const online = strict && domains.length > 0;
  const temp = online || (strict && onMac) ? await mkdtemp(join(onMac ? tmpdir() : '/tmp', 'gru-')) : undefined;
  const socket = temp && !onMac ? join(temp, 'proxy') : undefined;
  let proxy: RunningProxy | undefined;
  async function release(): Promise<void> {
    proxy?.close();
    if (temp) await rm(temp, { recursive: true, force: true });
  }

  try {
    const files = isGrusGit ? [program] : [program, ...args.slice(0, 1).filter(isAbsolute)];
    const programs = [...files, ...(socket ? [process.execPath, FORWARDER] : [])];
    const policy = policyFor({ ...options, programs, own: [...options.own, ...(temp ? [temp] : [])] });
    for (const file of files) {
      const rule = ruleFor(policy.rules, realPath(file) ?? '');
      if (rule?.access !== 'none') continue;
      const cause = `${file} cannot be run, because the sandbox hides ${rule.path}.`;
      throw new GruError('refused', `${cause} Move it elsewhere, such as to ${join(options.paths.home, 'bin')}.`);
    }
    if (online) proxy = await startProxy(domains, socket);
    const local = new Map(domains.filter((it) => LOOPBACK.test(it)).map((it) => [Number(it.split(':')[1]), it]));
    const env = { ...launch.env, ...(strict && strictEnvironment(onMac && temp ? temp : '/tmp', proxy?.port)) };
    const wrapper = onMac
      ? ['-p', seatbeltProfile(policy, [...local.keys(), ...(proxy?.port ? [proxy.port] : [])])]
      : bubblewrapArgs(policy, { dieWithParent: isGrusGit });
    const forwarder = socket ? [process.execPath, FORWARDER, socket, JSON.stringify([...local.values()])] : [];
    return { command: [engine.program, ...wrapper, ...forwarder, program, ...args], env, release };
  } catch (error) {
    await release();
    throw error;
  }
}

function strictEnvironment(temp: string, proxyPort: number | undefined): Record<string, string> {
  const names = proxyPort ? ['HTTP_PROXY', 'HTTPS_PROXY', 'ALL_PROXY', 'http_proxy', 'https_proxy', 'all_proxy'] : [];
  return {
    ...Object.fromEntries(names.map((name) => [name, `http://127.0.0.1:${proxyPort}`])),
    TMPDIR: temp,
    NO_PROXY: NO_PROXY_HOSTS,
    no_proxy: NO_PROXY_HOSTS,
  };
}
