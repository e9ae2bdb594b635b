import { GruError } from '../domain/core/errors.ts';
import { type Host, PUBLIC_HOST } from '../domain/core/repo.ts';
import { ALL_LABELS, LABELS, labelKey } from '../domain/issue/labels.ts';
import type { ConfigTables } from './tables-schema.ts';

type HostTable = ConfigTables['github_hosts'][string];

/** github.com first, then the configured hosts. A table for github.com itself replaces its URLs. */
export function knownHosts(config: ConfigTables): Host[] {
  const tables = Object.entries(config.github_hosts);
  const oneOfSeveral = tables.filter(([, { host }]) => host !== PUBLIC_HOST).length > 1;
  const configured = tables.map(([alias, keys]) => ({ alias, ...toHost(keys), oneOfSeveral }));
  const publicHost = configured.find(({ host }) => host === PUBLIC_HOST) ?? toHost({ host: PUBLIC_HOST });
  const hosts = [publicHost, ...configured.filter(({ host }) => host !== PUBLIC_HOST)];
  const renamed = ALL_LABELS.flatMap((label) => {
    const name = label === 'todo' ? config.daemon.label : config.labels[labelKey(label)];
    return name && name !== LABELS[label].name ? [[label, name]] : [];
  });
  return renamed.length > 0 ? hosts.map((host) => ({ ...host, renamedLabels: Object.fromEntries(renamed) })) : hosts;
}

/** Finds a host by its own name, its alias, or the host of one of its URLs, in that order. */
export function findHost(config: ConfigTables, name: string): Host | undefined {
  const wanted = name.toLowerCase();
  const hosts = knownHosts(config);
  return (
    hosts.find(({ host }) => host === wanted) ??
    hosts.find(({ alias }) => alias?.toLowerCase() === wanted) ??
    hosts.find((host) => otherNames(host).includes(wanted))
  );
}

export function hostFor(config: ConfigTables, name: string): Host {
  const found = findHost(config, name);
  if (found) return found;
  const wanted = name.toLowerCase();
  const [alias, host] = wanted.includes('.') ? ['NAME', wanted] : [name, 'HOST'];
  throw new GruError(
    'refused',
    `${name} is not a GitHub host that Gru knows. Add [github_hosts.${alias}] with host = "${host}" to config.toml.`,
  );
}

function toHost({ host, web_url, api_url, git_url, ...keys }: HostTable): Host {
  const hostedByGitHub = host === PUBLIC_HOST || host.endsWith('.ghe.com');
  const apiUrl = api_url ?? (hostedByGitHub ? `https://api.${host}` : `https://${host}/api/v3`);
  return {
    host,
    webUrl: web_url ?? `https://${host}`,
    apiUrl,
    graphqlUrl: `${apiUrl.replace(/\/api\/v3$/, '/api')}/graphql`,
    gitUrl: git_url ?? `https://${host}`,
    tokenEnv: keys.token_env,
    app: keys.app_id && keys.app_key_file ? { id: keys.app_id, keyFile: keys.app_key_file } : undefined,
    caFile: keys.ca_file,
    secondaryLimits: keys.secondary_limits ?? (hostedByGitHub || undefined),
  };
}

function otherNames({ host, webUrl, apiUrl, gitUrl }: Host): string[] {
  const names = [webUrl, apiUrl, gitUrl].map((url) => new URL(url).host);
  return host === PUBLIC_HOST ? [...names, `www.${host}`, `ssh.${host}`] : names;
}

/** The host that a bare `owner/repo` means, as it does to `gh`. */
export function defaultHost(env: NodeJS.ProcessEnv): string {
  return env.GH_HOST?.trim().toLowerCase() || PUBLIC_HOST;
}
