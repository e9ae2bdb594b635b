import { createGitHubForges } from './github/forge.ts';
import type { Forges } from './types.ts';

// The only file outside an adapter's folder that imports the adapter.

export { readDelivery as readWebhook } from './github/webhooks.ts';

export interface ForgesOptions {
  env: NodeJS.ProcessEnv;
  /** Called before each request. It throws if the caller has been cancelled or replaced. */
  throwIfCancelled?: () => void;
}

export function createForges({ env, throwIfCancelled }: ForgesOptions): Forges {
  return createGitHubForges({ env, throwIfCancelled });
}
