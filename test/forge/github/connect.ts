import { hostFor } from '../../../src/config/hosts.ts';
import { configSchema } from '../../../src/config/schema.ts';
import { createGitHub } from '../../../src/forge/github/index.ts';
import { createForges } from '../../../src/forge/registry.ts';
import type { GitHubStandIn } from '../../world/github/index.ts';

/** Gru's adapter on a stand-in, with more keys in the host's table. */
export function connect(
  github: GitHubStandIn,
  keys: object = {},
  more: NodeJS.ProcessEnv = {},
  throwIfCancelled = () => {},
) {
  const table = { host: github.host, api_url: github.api, git_url: github.gitUrl, ...keys };
  const host = hostFor(configSchema.parse({ github_hosts: { work: table } }), 'work');
  const env = { GH_ENTERPRISE_TOKEN: github.tokens.gru, ...more };
  const adapter = createGitHub({ env, throwIfCancelled });
  const forge = createForges({ env }).at(host, { host: host.host, owner: 'acme', name: 'shop' });
  const at = (name: string, background = false) =>
    adapter.at(host, { host: host.host, owner: 'acme', name }, { background });
  return { host, adapter, at, forge, api: at('shop') };
}
