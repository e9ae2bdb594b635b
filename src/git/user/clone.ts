import { localEnv } from '../process/environment.ts';
import { runGit } from '../process/run.ts';

export interface RemoteUrl {
  name: string;
  url: string;
}

/**
 * The remotes of the clone around `cwd`, origin first; none outside a clone. A remote that `insteadOf` rewrites is
 * listed both ways, as configured first, because either may be the one that names the GitHub host.
 */
export async function remoteUrls(cwd: string, env: NodeJS.ProcessEnv): Promise<RemoteUrl[]> {
  // Inline config may hold `insteadOf` rules, and these commands run no hook.
  const inline = Object.entries(env).filter(([name]) => name.startsWith('GIT_CONFIG_'));
  const options = { env: { ...localEnv(env), ...Object.fromEntries(inline) }, timeoutMs: 10_000 };
  const [configured, rewritten] = await Promise.all([
    runGit(['-C', cwd, 'config', '--get-regexp', '^remote\\..*\\.url$'], options),
    runGit(['-C', cwd, 'remote', '-v'], options),
  ]);
  if (rewritten.code !== 0) return [];
  const found = [
    ...configured.stdout.matchAll(/^remote\.(\S+)\.url (.+)$/gm),
    ...rewritten.stdout.matchAll(/^(\S+)\t(.+) \(fetch\)/gm),
  ].map(([, name = '', url = '']) => ({ name, url }));
  return [...new Set(['origin', ...found.map(({ name }) => name)])].flatMap((name) => {
    const urls = new Set(found.filter((remote) => remote.name === name).map(({ url }) => url));
    return [...urls].map((url) => ({ name, url }));
  });
}

export async function cloneRoot(cwd: string, env: NodeJS.ProcessEnv): Promise<string | undefined> {
  const { code, stdout } = await runGit(['-C', cwd, 'rev-parse', '--show-toplevel'], {
    env: localEnv(env),
    timeoutMs: 10_000,
  });
  return code === 0 ? stdout.trim() : undefined;
}
