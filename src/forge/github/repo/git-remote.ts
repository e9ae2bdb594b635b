import { fullName } from '../../../domain/core/repo.ts';
import type { GitRemote } from '../../records.ts';
import type { RepoApi } from '../index.ts';

/** The URL, credentials and network settings that git needs to reach the repository. */
export function gitRemoteOf({ token, forgetToken, network, host, repo }: RepoApi): GitRemote {
  const url = `${host.gitUrl}/${fullName(repo)}.git`;
  return { url, host: { name: host.host, gitUrl: host.gitUrl }, token, forgetToken, ...network };
}
