import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { rootCertificates } from 'node:tls';
import type { Dispatcher } from 'undici';
import { decodeText } from '../config/decode-text.ts';
import { codeOf, GruError, messageOf } from '../domain/core/errors.ts';
import type { Host } from '../domain/core/repo.ts';
import { findPaths } from '../home/paths.ts';

/** HTTP access to one host, through the user's proxy and trusting the host's own CA. */
export interface Network {
  fetch(url: string, init: RequestInit): Promise<Response>;
  /** An absolute path. */
  caFile: string | undefined;
}

type Named = Pick<Host, 'host' | 'alias' | 'caFile'>;

export function createNetwork(host: Named, env: NodeJS.ProcessEnv): Network {
  const caFile = host.caFile && locateFile(host.caFile, env);
  const dispatchers = new Map<string | undefined, Dispatcher>();
  const trust = async (): Promise<{ ca?: string[] }> =>
    caFile ? { ca: [...rootCertificates, await readAuthority(host, env)] } : {};
  return {
    caFile,
    async fetch(url, init) {
      const proxy = proxyFor(url, env);
      if (!proxy && !caFile) return fetch(url, init);
      const undici = await import('undici');
      if (!dispatchers.has(proxy)) {
        const tls = await trust();
        const made = proxy
          ? new undici.ProxyAgent({ uri: proxy, requestTls: tls, proxyTls: tls })
          : new undici.Agent({ connect: tls });
        if (!dispatchers.has(proxy)) dispatchers.set(proxy, made);
      }
      // Node's built-in fetch is another version of undici, so the types of the two do not match.
      return undici.fetch(url, { ...(init as object), dispatcher: dispatchers.get(proxy) }) as Promise<Response>;
    },
  };
}

/**
 * Follows curl's rules, as git does. Plain HTTP is never proxied: it is meant for loopback, and the proxy would see the
 * token.
 */
export function proxyFor(url: string, env: NodeJS.ProcessEnv): string | undefined {
  const { protocol, hostname, port } = new URL(url);
  const variable = ['https_proxy', 'HTTPS_PROXY', 'all_proxy', 'ALL_PROXY'].find((name) => env[name]?.trim());
  if (protocol !== 'https:' || !variable) return undefined;
  const names = [hostname, `${hostname}:${port || 443}`];
  const isExempt = (env.no_proxy || env.NO_PROXY || '')
    .toLowerCase()
    .split(/[\s,]+/)
    .map((entry) => entry.replace(/^\*?\./, ''))
    .some((entry) => entry === '*' || (entry && names.some((name) => `.${name}`.endsWith(`.${entry}`))));
  if (isExempt) return undefined;
  const value = env[variable]?.trim() ?? '';
  const proxy = value.includes('://') ? value : `http://${value}`;
  if (/^https?:/i.test(proxy) && URL.canParse(proxy)) return proxy;
  throw new GruError('refused', `${variable} is not an HTTP proxy's URL. Set it to one, such as http://proxy:3128.`);
}

export async function readAuthority(host: Named, env: NodeJS.ProcessEnv): Promise<string> {
  const pem = await readNamedFile(host, 'ca_file', host.caFile ?? '', env);
  if (pem.includes('-----BEGIN CERTIFICATE-----')) return pem;
  throw new GruError('refused', `${keyName(host, 'ca_file')} holds no certificate. Name the CA's file in PEM form.`);
}

/** Reads the file that a key in the host's config table names. */
export async function readNamedFile(host: Named, key: string, path: string, env: NodeJS.ProcessEnv): Promise<string> {
  const file = locateFile(path, env);
  const bytes = await readFile(file).catch((error: unknown) => {
    const why = codeOf(error) ?? messageOf(error);
    throw new GruError('refused', `${file} cannot be read (${why}). Correct ${keyName(host, key)}.`);
  });
  return decodeText(bytes, file);
}

export function keyName(host: Named, key: string): string {
  return `github_hosts.${host.alias ?? 'NAME'}.${key}`;
}

function locateFile(path: string, env: NodeJS.ProcessEnv): string {
  return path.startsWith('~/') && env.HOME ? join(env.HOME, path.slice(2)) : resolve(findPaths(env).home, path);
}
