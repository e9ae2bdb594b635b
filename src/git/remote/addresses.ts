import { posix } from 'node:path';
import type { Remote } from '../types.ts';

const WITH_SCHEME = /^([a-z+]+):\/\/(?:[^/@]*@)?([^/]+)\/(.*)$/i;
const SCP_STYLE = /^(?:[^/@]+@)?([^/:]+):(?!\/\/)(.+)$/;

/**
 * The remote for an address from a file in the repository. It gets the token only if it is on the repository's own
 * host. Returns undefined if it needs another kind of login, such as SSH to another host.
 */
export function remoteAt(address: string, parent: Remote): Remote | undefined {
  const url = httpUrlOf(address.trim(), parent);
  if (!url) return undefined;
  const root = parent.host?.gitUrl ?? new URL(parent.url).origin;
  if (url.startsWith(`${root}/`)) return { ...parent, url };
  const { protocol, hostname } = new URL(url);
  const isLoopback = hostname === 'localhost' || /^127(?:\.\d+){3}$/.test(hostname);
  return protocol === 'https:' || isLoopback ? { url, token: async () => '' } : undefined;
}

/** The forms of a repository's address that a user's `includeIf "hasconfig:…"` may match. */
export function urlVariantsOf({ url, host }: Pick<Remote, 'url' | 'host'>): string[] {
  if (!host) return [url];
  const path = url.slice(host.gitUrl.length + 1);
  return [url, `https://${host.name}/${path}`, `git@${host.name}:${path}`, `ssh://git@${host.name}/${path}`];
}

function httpUrlOf(address: string, { url, host }: Remote): string | undefined {
  if (/^\.\.?\//.test(address)) return normalized(`${url}/${address}`);
  const [, scheme = 'ssh', authority, path] = WITH_SCHEME.exec(address) ?? [
    '',
    'ssh',
    ...(SCP_STYLE.exec(address)?.slice(1) ?? []),
  ];
  if (!authority || !path) return undefined;
  const isHttp = /^https?$/i.test(scheme);
  // Ignore the port in an SSH address, because SSH uses a different port from HTTP.
  const nameOf = (name: string): string =>
    (isHttp ? name.replace(/:443$/, '') : name.replace(/:\d+$/, '')).toLowerCase();
  if (host && nameOf(authority) === nameOf(host.name)) return normalized(`${host.gitUrl}/${posix.join('.', path)}`);
  return isHttp ? normalized(`${scheme}://${authority}/${path}`) : undefined;
}

function normalized(url: string): string | undefined {
  if (!URL.canParse(url)) return undefined;
  const { origin, pathname } = new URL(url);
  return origin + pathname.replace(/\/+$/, '');
}
