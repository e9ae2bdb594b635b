import { GruError } from '../domain/errors.ts';
import { localEnv } from './environment.ts';
import { complaintOf, runGit } from './run.ts';

/** What Gru takes from the user's system and global git config. */
export interface Settings {
  identity: Record<string, string>;
  /** Proxies and certificates: needed to reach the remote, and unable to change which remote that is. */
  network: [string, string][];
}

const NETWORK_KEY = /^http\.(.+\.)?(proxy\w*|ssl\w+|schannel\w+|pinnedpubkey|version|postbuffer)$/;
const FALLBACK = { name: 'Gru', email: 'gru@gru.invalid' };

export async function readSettings(env: NodeJS.ProcessEnv): Promise<Settings> {
  const outcome = await runGit(['config', '--list', '-z'], { env: localEnv(env), timeoutMs: 30_000 });
  if (outcome.code !== 0) {
    throw new GruError('refused', `Your git config cannot be read: ${complaintOf(outcome)}. Correct it.`);
  }
  const entries = outcome.stdout.split('\0').map((entry): [string, string] => {
    const [key = '', ...value] = entry.split('\n');
    return [key, value.length > 0 ? value.join('\n') : 'true'];
  });
  return {
    identity: missingIdentity(new Map(entries), env),
    network: entries.filter(([key]) => NETWORK_KEY.test(key)),
  };
}

function missingIdentity(config: Map<string, string>, env: NodeJS.ProcessEnv): Record<string, string> {
  const identity: Record<string, string> = {};
  for (const role of ['author', 'committer']) {
    for (const [field, fallback] of Object.entries(FALLBACK)) {
      const variable = `GIT_${role}_${field}`.toUpperCase();
      const configured = config.get(`${role}.${field}`) || config.get(`user.${field}`);
      if (!(env[variable] || configured || (field === 'email' && env.EMAIL))) identity[variable] = fallback;
    }
  }
  return identity;
}
